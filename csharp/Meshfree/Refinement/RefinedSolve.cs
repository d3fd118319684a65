using Motes.Compute;
using Motes.Linear;

namespace Motes.Meshfree;

/// <summary>
/// Solves a problem of finite elements on the mesh whose edges have been halved. It turns the terms of a
/// <see cref="RefinedBalance"/> into a system, and gives that to the automatic solver.
/// </summary>
internal sealed unsafe class RefinedSolve
{
    private readonly RefinedBalance balance;
    private readonly FloatingParts floating;
    private readonly Incidence linksAround;
    private readonly ArenaArray<double> right;

    /// <param name="workspace">The threads, and the memory that holds the result.</param>
    /// <param name="assembly">Rows that come from finite elements.</param>
    /// <param name="floating">The parts in which u lacks a level. It is made zero at their pins.</param>
    /// <param name="tolerance">The relative residual to reach.</param>
    public RefinedSolve(Workspace workspace, Assembly assembly, FloatingParts floating, double tolerance)
    {
        this.floating = floating;
        balance = new(workspace, assembly);
        Subtracted = FindCompatibleConstants();
        linksAround = new(workspace.Arena, balance.Count, [.. balance.LinkEnds], width: 2);
        right = workspace.Arena.AllocArray<double>(balance.Count);
        Csr matrix = BuildMatrix(workspace);
        foreach (int pin in floating.Pins)
        {
            matrix.Values[matrix.DiagonalOf(pin)] += 1;
        }

        U = workspace.Arena.AllocArray<double>(balance.Count);
        for (int node = 0; node < balance.Count; node++)
        {
            U[node] = balance.DirichletValues[node] ?? 0;
        }

        SolverSettings settings = new() { Rtol = tolerance, IsElliptic = true };
        PreparedSystem solver = new(new SparseMatrix(workspace, matrix), settings, acceptsRounding: true);
        solver.Solve(right.Pointer, U.Pointer, U.Pointer, work: 0);
    }

    /// <summary>The solution at each node. The rows of the given mesh come first.</summary>
    public ArenaArray<double> U { get; }

    /// <summary>For each floating part, the constant that has been subtracted from f, in the cloud's unit.</summary>
    public double[] Subtracted { get; }

    /// <summary>The links only move heat, so a floating part has a solution if its loads add up to zero.</summary>
    private double[] FindCompatibleConstants()
    {
        double[] loads = new double[floating.Count];
        double[] volumes = new double[floating.Count];
        for (int node = 0; node < balance.Count; node++)
        {
            int part = floating.PartOf(balance.RowsNearby[node]);
            if (part != FloatingParts.None)
            {
                loads[part] += balance.Loads[node];
                volumes[part] += balance.Volumes[node];
            }
        }

        return [.. loads.Zip(volumes, (load, volume) => -load / volume)];
    }

    private Csr BuildMatrix(Workspace workspace)
    {
        using CsrBuilder builder = new(workspace.Team);
        return builder.Build(workspace.Arena, balance.Count, balance.Count, (first, end, writer) =>
        {
            for (int node = first; node < end; node++)
            {
                WriteRow(node, writer);
            }
        });
    }

    /// <summary>Writes a node's row and its right-hand side, divided by the size of the diagonal's terms.</summary>
    [MethodImpl(AggressiveOptimization)]
    private void WriteRow(int node, CsrBuilder.Writer writer)
    {
        writer.Reserve(1 + linksAround[node].Length);
        writer.Columns[0] = node;
        if (balance.DirichletValues[node] is double value)
        {
            writer.Values[0] = 1;
            right[node] = value;
            writer.EndRow(1);
            return;
        }

        int length = 1;
        double stiffness = 0;
        foreach (int link in linksAround[node])
        {
            int other = balance.OtherEnd(link, node);
            int entry = new Span<int>(writer.Columns, length).IndexOf(other);
            if (entry < 0)
            {
                entry = length++;
                writer.Columns[entry] = other;
                writer.Values[entry] = 0;
            }

            writer.Values[entry] -= balance.Conductances[link];
            stiffness += balance.Conductances[link];
        }

        writer.Values[0] = stiffness + balance.Losses[node];
        double size = stiffness + Math.Abs(balance.Losses[node]);
        foreach (ref double each in new Span<double>(writer.Values, length))
        {
            each /= size;
        }

        double subtracted = floating.ValueAt(balance.RowsNearby[node], Subtracted);
        right[node] = (balance.Loads[node] + (subtracted * balance.Volumes[node])) / size;
        writer.EndUnsortedRow(length);
    }
}
