using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Takes a residual to the next coarser level. The restriction is the transpose of the interpolation P, after each
/// equation is given the sign that makes its diagonal positive. It can be applied without being stored. The coarse
/// unknowns are divided into parts, and the thread of each part reads, in order, the rows of P that reach it.
/// </summary>
internal sealed unsafe class Restriction
{
    // A thread takes at least this many rows or coarse unknowns. The number was chosen by trial, to repay its start.
    private const int LeastPerThread = 4096;

    private readonly Team team;
    private readonly Csr p;
    private readonly bool* isNegated;
    private readonly int partSize;

    // For each part, this range holds all the rows of P that have an entry in it.
    private readonly (int First, int End)[] rowsOf;

    public Restriction(Team team, Arena arena, Csr p, Csr a)
    {
        this.team = team;
        this.p = p;
        isNegated = arena.Alloc<bool>(p.Rows);
        partSize = Math.Max(LeastPerThread, (p.Width + team.Size - 1) / team.Size);
        rowsOf = [.. Enumerable.Repeat((p.Rows, 0), (p.Width + partSize - 1) / partSize)];
        team.ForBlocks(p.Rows, LeastPerThread, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                isNegated[row] = a.Values[a.DiagonalOf(row)] < 0;
            }

            AddToRanges(first, end);
        });
    }

    public Csr AsMatrix(Arena arena)
    {
        Csr r = p.Transposed(arena);
        if (new Span<bool>(isNegated, p.Rows).Contains(true))
        {
            for (int k = 0; k < r.Count; k++)
            {
                r.Values[k] *= isNegated[r.Columns[k]] ? -1 : 1;
            }
        }

        return r;
    }

    public void Apply(double* fine, double* coarse) => team.For(rowsOf.Length, (part, _) =>
    {
        Csr m = p;
        double* own = coarse + (part * partSize), values = fine;
        nint first = part * partSize;
        nint count = Math.Min(partSize, m.Width - first);
        new Span<double>(own, (int)count).Clear();
        for (nint row = rowsOf[part].First, last = rowsOf[part].End; row < last; row++)
        {
            double value = isNegated[row] ? -values[row] : values[row];
            for (nint k = m.Offsets[row], end = m.Offsets[row + 1]; k < end; k++)
            {
                nint place = m.Columns[k] - first;
                if ((nuint)place < (nuint)count)
                {
                    own[place] += m.Values[k] * value;
                }
            }
        }
    });

    /// <summary>Adds a block of rows to the range of each part that it may reach.</summary>
    private void AddToRanges(int first, int end)
    {
        int leastColumn = p.Width, greatestColumn = -1;
        for (int k = p.Offsets[first]; k < p.Offsets[end]; k++)
        {
            leastColumn = Math.Min(leastColumn, p.Columns[k]);
            greatestColumn = Math.Max(greatestColumn, p.Columns[k]);
        }

        if (greatestColumn < 0)
        {
            return;
        }

        lock (rowsOf)
        {
            for (int part = leastColumn / partSize; part <= greatestColumn / partSize; part++)
            {
                rowsOf[part].First = Math.Min(rowsOf[part].First, first);
                rowsOf[part].End = Math.Max(rowsOf[part].End, end);
            }
        }
    }
}
