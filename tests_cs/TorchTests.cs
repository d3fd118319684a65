using Motes.ThreeBody;
using NumSharp;
using Python.Runtime;

namespace Motes.Tests;

/// <summary>Checks the .NET library against torch in this process, with no C or ctypes in between.</summary>
public class TorchTests
{
    private const string FindPython = """
        import os, sys, sysconfig
        config = sysconfig.get_config_var
        if os.name == "nt":
            print(os.path.join(sys.base_prefix, f"python{config('py_version_nodot')}.dll"))
        else:
            print(os.path.join(config("PYTHONFRAMEWORKPREFIX") or config("LIBDIR"), config("INSTSONAME")))
        print(sys.base_prefix)
        print(os.pathsep.join(filter(None, sys.path)))
        """;

    [SkippableFact]
    public void EveryWidthMatchesTorch()
    {
        string? python = Environment.GetEnvironmentVariable("MOTES_TEST_PYTHON");
        Skip.If(python is null, "needs a Python with torch; name one in MOTES_TEST_PYTHON, as `tasks.py test` does");
        string[] found = Support.Run(python, FindPython, "-").Split('\n', StringSplitOptions.TrimEntries);
        Skip.If(
            !File.Exists(found[0]) || found[0].EndsWith(".a", StringComparison.Ordinal),
            "needs a shared libpython; install it, or name a Python that has one in MOTES_TEST_PYTHON");
        Python.Runtime.Runtime.PythonDLL = found[0];
        PythonEngine.PythonHome = found[1];
        PythonEngine.PythonPath = found[2] + Path.PathSeparator + AppContext.BaseDirectory;
        PythonEngine.Initialize();

        using NDArray x = np.linspace(-15.0, 15.0, 200), phase = x * 7.0, wave = np.sin(phase), y = wave * 10.0;
        double[] xs = x.ToArray<double>(), ys = y.ToArray<double>();
        DivergenceSettings brief = Support.Brief;
        int[] expected;
        using (Py.GIL())
        {
            using PyModule scope = Py.CreateScope();
            scope.Set("xs", xs).Set("ys", ys).Set("brief", brief).Exec("""
                import references
                counts, _ = references.torch_counts(list(zip(xs, ys)), steps=brief.Steps, dt=brief.Dt,
                                                    shift=brief.Shift, threshold=brief.Threshold)
                """);
            expected = scope.Eval<int[]>("counts.tolist()")!;
        }

        PythonEngine.BeginAllowThreads();
        Assert.True(expected.Distinct().Count() > 30);
        foreach (int bits in Support.Widths)
        {
            DivergenceResult result =
                Divergence.Times(ThreeBodySystem.Classic, [.. xs.Zip(ys)], brief, new() { VectorBits = bits });
            Assert.Equal(expected, result.Steps.ToArray());
        }
    }
}
