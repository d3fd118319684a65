using System.Runtime.InteropServices;
using Motes.Compute;
using Motes.Heat;
using Motes.Linear;

namespace Motes.Native;

internal enum Layout : long
{
    Dense = 0,
    Tridiagonal = 1,
    Csr32 = 2,
    Csr64 = 3,
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesMatrix
{
    public long Size;
    public Layout Layout;
    public long Order;
    public long Entries;
    public double* Values;
    public void* Offsets;
    public void* Columns;

    public static MotesMatrix Read(void* pointer)
    {
        MotesMatrix matrix = Abi.Options<MotesMatrix>(pointer, "matrix");
        Require.Defined(matrix.Layout, "matrix.layout");
        Require.That(matrix.Order is >= 0 and <= 2_000_000_000, "matrix.order", "from 0 to 2e9", matrix.Order);
        Abi.Buffer(matrix.Values, matrix.Entries, "matrix.values");
        if (matrix.Layout >= Layout.Csr32)
        {
            Abi.NotNull(matrix.Offsets, "matrix.offsets");
            Abi.Buffer(matrix.Columns, matrix.Entries, "matrix.columns");
        }
        else
        {
            long needed =
                matrix.Layout == Layout.Dense ? matrix.Order * matrix.Order : Math.Max((3 * matrix.Order) - 2, 0);
            Require.That(matrix.Entries == needed, "matrix.entries", $"{needed}", matrix.Entries);
        }

        return matrix;
    }

    public readonly HostMatrix Open(Workspace workspace) => Layout switch
    {
        Layout.Dense => MatrixInput.Dense(workspace, (int)Order, Values),
        Layout.Tridiagonal =>
            MatrixInput.Tridiagonal(workspace, (int)Order, Values, Values + Order - 1, Values + (2 * Order) - 1),
        Layout.Csr32 => MatrixInput.Sparse(workspace, (int)Order, Entries, (int*)Offsets, (int*)Columns, Values),
        _ => MatrixInput.Sparse(workspace, (int)Order, Entries, (long*)Offsets, (long*)Columns, Values),
    };
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesSolver
{
    public long Size;
    public SolverMethod Method;
    public Preconditioner Preconditioner;
    public double Rtol;
    public double Atol;
    public long Maxiter;
    public double Omega;
    public long Restart;

    public static SolverSettings Read(void* pointer)
    {
        MotesSolver solver = Abi.Options<MotesSolver>(pointer, "solver");
        SolverSettings settings = new()
        {
            Method = solver.Method,
            Preconditioner = solver.Preconditioner,
            Rtol = solver.Rtol,
            Atol = solver.Atol,
            MaxIterations = solver.Maxiter == 0 ? null : solver.Maxiter,
            Omega = Abi.NullIfZero(solver.Omega),
            Restart = solver.Restart == 0 ? null : Abi.Int32(solver.Restart, "restart"),
        };
        settings.Validate();
        return settings;
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesSolveReport
{
    public long Size;
    public double* Residuals;
    public long Capacity;
    public long Written;
    public long Iterations;
    public SolverMethod Method;
    public Preconditioner Preconditioner;

    /// <summary>Runs a solve, and reports on it whether it converges or not.</summary>
    public static void Fill(void* pointer, Func<Solution> solve)
    {
        if (pointer is not null)
        {
            MotesSolveReport given = Abi.Options<MotesSolveReport>(pointer, "report");
            Abi.Buffer(given.Residuals, given.Capacity, "report.residuals");
        }

        try
        {
            Write((MotesSolveReport*)pointer, solve());
        }
        catch (ConvergenceException error) when (error.Solution is Solution best)
        {
            Write((MotesSolveReport*)pointer, best);
            throw;
        }
    }

    private static void Write(MotesSolveReport* report, Solution solution)
    {
        if (report is not null)
        {
            int written = (int)Math.Min(report->Capacity, solution.Residuals.Length);
            solution.Residuals.Span[..written].CopyTo(new(report->Residuals, written));
            (report->Written, report->Iterations) = (written, solution.Iterations);
            (report->Method, report->Preconditioner) = (solution.Method, solution.Preconditioner);
        }
    }
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MotesRod
{
    public long Size;
    public double Dx;
    public double Kappa;
    public double Left;
    public double Right;
    public int LeftInsulated;
    public int RightInsulated;
    public long Scheme;

    public static HeatSettings Read(void* pointer)
    {
        MotesRod rod = Abi.Options<MotesRod>(pointer, "rod");
        return new(rod.Dx)
        {
            Kappa = rod.Kappa,
            Scheme = (HeatScheme)Abi.Int32(rod.Scheme, "scheme"),
            Left = rod.LeftInsulated == 0 ? rod.Left : null,
            Right = rod.RightInsulated == 0 ? rod.Right : null,
        };
    }
}
