using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Builds matrices whose rows' lengths are not known beforehand, on all threads. Rows go to scratch memory, which the
/// next matrix uses again, and are then put in order.
/// </summary>
internal sealed unsafe class CsrBuilder(Team team) : IDisposable
{
    private const int Block = 1024;

    private readonly Arena scratch = new();
    private readonly Writer?[] writers = new Writer[team.Size];

    /// <summary>Writes the rows from <paramref name="first"/> up to <paramref name="end"/>, in order.</summary>
    public delegate void Rows(int first, int end, Writer writer);

    public static void RequireFits(long entries) =>
        Require.That(entries <= int.MaxValue, "the number of a matrix's entries", $"at most {int.MaxValue}", entries);

    public Csr Build(Arena arena, int rows, int width, Rows write, bool hasValues = true, double work = 0)
    {
        int* offsets = arena.Alloc<int>(rows + 1L);
        List<Piece>[] pieces = new List<Piece>[(rows + (long)Block - 1) / Block];
        Array.ForEach(writers, writer => writer?.Rewind());
        team.For(pieces.Length, (block, member) =>
        {
            Writer writer = writers[member] ??= new(scratch, member, rows);
            pieces[block] = writer.Begin(offsets + 1 + (block * Block));
            write(block * Block, (int)Math.Min(rows, (block + 1L) * Block), writer);
            writer.EndPiece();
        }, work);

        long total = offsets[0] = 0;
        for (nint row = 1; row <= rows; row++)
        {
            offsets[row] = (int)(total += offsets[row]);
        }

        RequireFits(total);
        Csr built = new(rows, width, offsets, arena.Alloc<int>(total), hasValues ? arena.Alloc<double>(total) : null);
        team.For(pieces.Length, (block, _) =>
        {
            int at = offsets[block * Block];
            foreach (Piece piece in pieces[block])
            {
                new Span<int>(piece.Columns, piece.Count).CopyTo(new(built.Columns + at, piece.Count));
                new Span<double>(piece.Values, hasValues ? piece.Count : 0).CopyTo(new(built.Values + at, piece.Count));
                at += piece.Count;
            }
        });
        built.Check(isSorted: false);
        return built;
    }

    public void Dispose() => scratch.Dispose();

    internal readonly struct Piece(int* columns, double* values, int count)
    {
        public readonly int* Columns = columns;
        public readonly double* Values = values;
        public readonly int Count = count;
    }

    /// <summary>One thread's rows: call <see cref="Reserve"/>, fill the row, and call <see cref="EndRow"/>.</summary>
    internal sealed class Writer(Arena scratch, int member, int rows)
    {
        private readonly List<Piece> chunks = [];
        private List<Piece> pieces = [];
        private int* lengths;
        private int nextChunk, free, written;

        /// <summary>Tells the threads apart.</summary>
        public int Member => member;

        public int* Columns { get; private set; }

        public double* Values { get; private set; }

        [MethodImpl(AggressiveInlining)]
        public void Reserve(int most)
        {
            if (most > free)
            {
                TakeChunk(most);
            }
        }

        [MethodImpl(AggressiveInlining)]
        public void EndRow(int length)
        {
            *lengths++ = length;
            Columns += length;
            Values += length;
            free -= length;
            written += length;
        }

        /// <summary>Ends a row whose entries are in any order and may repeat a column; those are summed.</summary>
        public void EndUnsortedRow(int length)
        {
            Csr.Sort(Columns, Values, length);
            int kept = 0;
            for (int k = 0; k < length; k++)
            {
                if (kept > 0 && Columns[k] == Columns[kept - 1])
                {
                    Values[kept - 1] += Values[k];
                }
                else
                {
                    (Columns[kept], Values[kept]) = (Columns[k], Values[k]);
                    kept++;
                }
            }

            EndRow(kept);
        }

        public void Rewind() => (nextChunk, free, written) = (0, 0, 0);

        public List<Piece> Begin(int* firstLength)
        {
            lengths = firstLength;
            return pieces = [];
        }

        public void EndPiece()
        {
            Checks.Assert(free >= 0);
            pieces.Add(new(Columns - written, Values - written, written));
            written = 0;
        }

        private void TakeChunk(int most)
        {
            EndPiece();
            if (nextChunk == chunks.Count || chunks[nextChunk].Count < most)
            {
                int size = (int)Math.Clamp(2L * most, Math.Min(8L * rows, 1 << 19), int.MaxValue);
                chunks.Insert(nextChunk, new(scratch.Alloc<int>(size), scratch.Alloc<double>(size), size));
            }

            Piece chunk = chunks[nextChunk++];
            Columns = chunk.Columns;
            Values = chunk.Values;
            free = chunk.Count;
        }
    }
}
