using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using Motes.Compute;
using Motes.Ensemble;
using Motes.Heat;
using Motes.Integrators;
using Motes.Linear;
using Motes.Native;
using Motes.NBody;
using Motes.ThreeBody;
using Motes.Vortex;

namespace Motes.Tests;

/// <summary>Has a C compiler check motes.h against the C# side.</summary>
public class HeaderTests
{
    private static readonly string Header = Path.Combine(AppContext.BaseDirectory, "motes.h");

    [Fact]
    public void EntryPointsAreTheHeadersFunctions()
    {
        IEnumerable<string> declared =
            from match in Regex.Matches(File.ReadAllText(Header), @"motes_status motes_(\w+)\(([^)]*)\)")
            let parameters = match.Groups[2].Value.Split(',').Select(text => text.Trim()).Select(text =>
                $"{(text.Contains('*') ? "pointer" : text.Split(' ')[0])} {Regex.Match(text, @"\w+$")}")
            select $"managed_{match.Groups[1]}(pointer message, {string.Join(", ", parameters)})";
        IEnumerable<string> defined =
            from method in typeof(Exports).GetMethods(BindingFlags.Public | BindingFlags.Static)
            let parameters = method.GetParameters().Select(p => $"{CType(p.ParameterType)} {Snake(p.Name!)}")
            let name = method.GetCustomAttribute<UnmanagedCallersOnlyAttribute>()!.EntryPoint
            select $"{name}({string.Join(", ", parameters)})";
        Assert.NotEmpty(declared);
        Assert.Equal(declared.Order(), defined.Order());
    }

    [Fact]
    public void StructsAndConstantsAreTheHeaders()
    {
        List<string> claims = [];
        Type[] structs = [.. typeof(Exports).Assembly.GetTypes()
            .Where(type => type.IsValueType && type.Name.StartsWith("Motes", StringComparison.Ordinal))];
        Assert.Equal(Regex.Count(File.ReadAllText(Header), "typedef struct"), structs.Length);
        foreach (Type type in structs)
        {
            claims.Add($"sizeof({Snake(type.Name)}) == {Marshal.SizeOf(type)}");
            foreach (FieldInfo field in type.GetFields())
            {
                string name = field.Name == "G" ? "G" : Snake(field.Name);
                claims.Add($"offsetof({Snake(type.Name)}, {name}) == {Marshal.OffsetOf(type, field.Name)}");
                bool isPointer = field.FieldType.IsPointer || field.FieldType.IsFunctionPointer;
                if (!isPointer && !field.IsDefined(typeof(FixedBufferAttribute)))
                {
                    claims.Add($"_Generic((({Snake(type.Name)} *)0)->{name}, {CType(field.FieldType)}: 1, default: 0)");
                }
            }
        }

        claims.AddRange([.. Constants<Status>(""), .. Constants<Axis>("axis_")]);
        claims.AddRange([.. Constants<Integrator>("integrator_"), .. Constants<Precision>("precision_")]);
        claims.AddRange([.. Constants<GravityMethod>("gravity_"), .. Constants<Layout>("layout_")]);
        claims.AddRange([.. Constants<SolverMethod>("method_"), .. Constants<Preconditioner>("preconditioner_")]);
        claims.AddRange([.. Constants<HeatScheme>("scheme_"), .. Constants<VortexMethod>("vortex_")]);
        claims.AddRange([.. Constants<EnsembleMethod>("ensemble_"), .. Constants<Outcome>("outcome_")]);
        claims.AddRange(Constants<Remarks>("remark_"));
        claims.Add($"MOTES_NBODY_WISDOM_HOLMAN == {IntegratorTable.WisdomHolmanNumber}");
        claims.Add($"MOTES_NBODY_HERMITE == {IntegratorTable.HermiteNumber}");
        StringBuilder source = new("#include <stddef.h>\n");
        claims.ForEach(claim => source.Append("_Static_assert(").Append(claim).Append(", \"\");\n"));
        Support.Run("clang", source.ToString(), "-include", Header, "-x", "c", "-fsyntax-only", "-");
    }

    private static IEnumerable<string> Constants<TEnum>(string prefix)
        where TEnum : struct, Enum =>
        Enum.GetValues<TEnum>()
            .Select(value => $"MOTES_{(prefix + Snake($"{value}")).ToUpperInvariant()} == {value:D}");

    private static string Snake(string name) => Regex.Replace(name, "(?<!^)[A-Z]", "_$0").ToLowerInvariant();

    private static string CType(Type type) => type.IsPointer ? "pointer" : Type.GetTypeCode(type) switch
    {
        TypeCode.Int32 => "int32_t",
        TypeCode.Int64 => "int64_t",
        TypeCode.Double => "double",
        _ => type.Name,
    };
}
