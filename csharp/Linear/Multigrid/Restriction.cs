using Motes.Compute;

namespace Motes.Linear.Multigrid;

/// <summary>
/// The transpose of the interpolation, after each equation is given the sign that makes its diagonal positive. It is
/// applied without being stored: each thread owns some coarse unknowns, and reads the rows that reach them in order.
/// </summary>
internal sealed unsafe class Restriction
{
    private readonly Team team;
    private readonly Csr p;
    private readonly bool* flips;
    private readonly int share;
    private readonly (int First, int End)[] rowsOf;

    public Restriction(Team team, Arena arena, Csr p, Csr a)
    {
        (this.team, this.p) = (team, p);
        flips = arena.Alloc<bool>(p.Rows);
        share = Math.Max(4096, (p.Width + team.Size - 1) / team.Size);
        rowsOf = [.. Enumerable.Repeat((p.Rows, 0), (p.Width + share - 1) / share)];
        team.ForBlocks(p.Rows, 4096, (first, end) =>
        {
            for (int row = first; row < end; row++)
            {
                flips[row] = a.Values[a.DiagonalOf(row)] < 0;
            }

            (int least, int most) = (p.Width, -1);
            for (int k = p.Offsets[first]; k < p.Offsets[end]; k++)
            {
                (least, most) = (Math.Min(least, p.Columns[k]), Math.Max(most, p.Columns[k]));
            }

            lock (rowsOf)
            {
                for (int part = least / share; part <= most / share && most >= 0; part++)
                {
                    rowsOf[part] = (Math.Min(rowsOf[part].First, first), Math.Max(rowsOf[part].End, end));
                }
            }
        });
    }

    public Csr AsMatrix(Arena arena)
    {
        Csr r = p.Transposed(arena);
        int count = new Span<bool>(flips, p.Rows).Contains(true) ? r.Count : 0;
        for (int k = 0; k < count; k++)
        {
            r.Values[k] *= flips[r.Columns[k]] ? -1 : 1;
        }

        return r;
    }

    public void Apply(double* fine, double* coarse) => team.For(rowsOf.Length, (part, _) =>
    {
        Csr m = p;
        double* own = coarse + (part * share), values = fine;
        nint first = part * share, count = Math.Min(share, m.Width - first);
        new Span<double>(own, (int)count).Clear();
        for (nint row = rowsOf[part].First, last = rowsOf[part].End; row < last; row++)
        {
            double value = flips[row] ? -values[row] : values[row];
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
}
