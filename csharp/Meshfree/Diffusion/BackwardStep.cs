using Motes.Compute;
using Motes.Integrators;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Backward Euler steps of one length τ, under the k and the a that held when it was made: u − τ·div(k·∇u) = v + τ·s.
/// Its vectors are in the caller's order.
/// </summary>
internal sealed unsafe class BackwardStep : IDisposable
{
    // Each pass solves for the correction to a guess, this well.
    private const double Pass = 1e-3;

    // Beyond this k·τ in the cloud's unit, rounding would soon move the level of an insulated part.
    private const double Long = 100;

    private readonly Workspace workspace;
    private readonly Assembly assembly;
    private readonly FloatingParts? floating;
    private readonly PinnedSystem system;
    private readonly ArenaArray<double> right, x, change;
    private readonly ArenaArray<(double K, double A)> madeWith;
    private readonly double shift;

    public BackwardStep(Workspace outer, Assembly assembly, double length)
    {
        (workspace, this.assembly, Length) = (outer.Nested(), assembly, length);
        try
        {
            (right, x, change) = (NewArray<double>(), NewArray<double>(), NewArray<double>());
            (madeWith, shift) = (NewArray<(double, double)>(), -assembly.Problem.Cloud.Unit / length);
            (shift, double most) = (shift * assembly.Problem.Cloud.Unit, 0);
            for (int row = 0; row < assembly.Count; row++)
            {
                most = Math.Max(most, (madeWith[row] = CoefficientsAt(row)).K / -shift);
            }

            Require.That(
                most is > 1e-100 and < 1e100, "k * dt over the cloud's size squared", "from 1e-100 to 1e100", most);
            Equations = new(workspace, assembly, shift);
            floating = new FloatingParts(assembly) is { Pins.Count: > 0 } parts && most > Long ? parts : null;
            system = new(
                workspace, Equations, floating, new() { Rtol = floating is null ? Pass : 1e-10, IsElliptic = true });
        }
        catch
        {
            workspace.Dispose();
            throw;
        }

        ArenaArray<T> NewArray<T>()
            where T : unmanaged => workspace.Arena.AllocArray<T>(assembly.Count);
    }

    public double Length { get; }

    public Equations Equations { get; }

    /// <summary>Whether the problem's k and a are still those that it was made with.</summary>
    public bool IsCurrent()
    {
        int row = 0;
        while (row < assembly.Count && madeWith[row] == CoefficientsAt(row))
        {
            row++;
        }

        return row == assembly.Count;
    }

    /// <summary>Writes what the problem's present source and conditions add to each row.</summary>
    public void ReadLoad(ArenaArray<double> load) =>
        ForRows(row => load[row] = Equations.FromCondition(row) - Equations.FromSource(row));

    /// <summary>Replaces a guess of u by the solution, to a share of its range, and returns the iterations.</summary>
    public long Solve(ArenaArray<double> load, double* v, double* u, double tolerance)
    {
        ForRows(row =>
        {
            int point = assembly.Domain.PointOf(row);
            right[row] = load[row] + (Equations.PerSource(row) * shift * v[point]);
            x[row] = assembly.IsDirichlet(row) ? load[row] : u[point];
        });
        if (!(HostArray.MaxAbs(right.Pointer, right.Length) < 1e280))
        {
            throw new StepException("u overflows; check the signs of a and b in Robin conditions");
        }

        double[] taken = new double[floating?.Pins.Count ?? 0];
        long iterations =
            floating is null ? Correct(tolerance) : system.SolvePinned(right.Pointer, x.Pointer, taken, 0);
        ForRows(row => u[assembly.Domain.PointOf(row)] = assembly.IsDirichlet(row) ? load[row]
            : x[row] + (floating?[row] is int part and >= 0 ? taken[part] / shift : 0));
        return iterations;
    }

    public void Dispose() => workspace.Dispose();

    private (double K, double A) CoefficientsAt(int row) =>
        (assembly.Problem.K(assembly.Domain.PointOf(row)), assembly.ConditionAt(row).A);

    private long Correct(double tolerance)
    {
        (Csr matrix, long iterations) = (Equations.Matrix, 0);
        for (int pass = 0; pass < 5; pass++)
        {
            ForRows(row => change[row] = right[row] - matrix.RowTimes(row, x.Pointer));
            double size = HostArray.MaxAbs(x.Pointer, x.Length);
            if (HostArray.MaxAbs(change.Pointer, change.Length) <= Math.Max(1e-15 * size, 1e-250))
            {
                break;
            }

            iterations += system.Solve(change.Pointer, null, change.Pointer, 0).Iterations;
            ForRows(row => x[row] += change[row]);
            (double least, double greatest) = HostArray.Range(x.Pointer, x.Length);
            double left = Pass * HostArray.MaxAbs(change.Pointer, change.Length);
            if (left <= (tolerance * (greatest - least)) + (1e-14 * size))
            {
                break;
            }
        }

        return iterations;
    }

    private void ForRows(Action<int> body) => workspace.Team.ForBlocks(assembly.Count, 4096, (first, end) =>
    {
        for (int row = first; row < end; row++)
        {
            body(row);
        }
    });
}
