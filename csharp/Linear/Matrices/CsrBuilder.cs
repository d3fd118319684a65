using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Builds a <see cref="Csr"/> on all threads, when the lengths of its rows are not known beforehand. Each thread writes
/// blocks of rows into scratch memory of its own. Once all the lengths are known, the rows are copied to their places.
/// The next matrix uses the same scratch memory again.
/// </summary>
internal sealed unsafe class CsrBuilder(Team team) : IDisposable
{
    // A thread takes this many rows at once. The number was chosen by trial, and trades balance against overhead.
    private const int Block = 1024;

    private readonly Arena scratch = new();
    private readonly Writer?[] writers = new Writer[team.Size];

    /// <summary>Writes the rows from <paramref name="first"/> up to <paramref name="end"/>, in order.</summary>
    public delegate void Rows(int first, int end, Writer writer);

    public static void RequireFits(long entries) =>
        Require.That(entries <= int.MaxValue, "the number of a matrix's entries", $"at most {int.MaxValue}", entries);

    /// <param name="arena">The arena that holds the result.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="width">The number of columns.</param>
    /// <param name="write">Writes a block of rows. It is called from several threads at once.</param>
    /// <param name="hasValues">False if only the pattern is wanted.</param>
    /// <param name="work">The amount that the writing adds to the call's progress.</param>
    public Csr Build(Arena arena, int rows, int width, Rows write, bool hasValues = true, double work = 0)
    {
        int* offsets = arena.Alloc<int>(rows + 1L);
        List<Piece>[] pieces = new List<Piece>[(rows + (long)Block - 1) / Block];
        Array.ForEach(writers, writer => writer?.Rewind());
        team.For(pieces.Length, (block, member) =>
        {
            // Each row's length is written where the offset of its end will be.
            writers[member] ??= new(scratch, member, rows);
            Writer writer = writers[member]!;
            pieces[block] = writer.Begin(offsets + 1 + (block * Block));
            write(block * Block, (int)Math.Min(rows, (block + 1L) * Block), writer);
            writer.EndPiece();
        }, work);

        long total = SumLengths(offsets, rows);
        RequireFits(total);
        Csr built = new(rows, width, offsets, arena.Alloc<int>(total), hasValues ? arena.Alloc<double>(total) : null);
        team.For(pieces.Length, (block, _) => CopyPieces(pieces[block], built, offsets[block * Block]));
        built.Check(isSorted: false);
        return built;
    }

    public void Dispose() => scratch.Dispose();

    /// <summary>Turns the rows' lengths into offsets, and returns the number of entries.</summary>
    private static long SumLengths(int* offsets, int rows)
    {
        offsets[0] = 0;
        long total = 0;
        for (nint row = 1; row <= rows; row++)
        {
            total += offsets[row];
            offsets[row] = (int)total;
        }

        return total;
    }

    private static void CopyPieces(List<Piece> pieces, Csr built, int place)
    {
        foreach (Piece piece in pieces)
        {
            new Span<int>(piece.Columns, piece.Count).CopyTo(new(built.Columns + place, piece.Count));
            if (built.Values is not null)
            {
                new Span<double>(piece.Values, piece.Count).CopyTo(new(built.Values + place, piece.Count));
            }

            place += piece.Count;
        }
    }

    /// <summary>
    /// A run of entries in scratch memory. A block has several pieces if it did not fit in one chunk.
    /// </summary>
    internal readonly struct Piece(int* columns, double* values, int count)
    {
        public readonly int* Columns = columns;
        public readonly double* Values = values;
        public readonly int Count = count;
    }

    /// <summary>
    /// Takes the rows of one thread. For each row, call <see cref="Reserve"/>, fill <see cref="Columns"/> and
    /// <see cref="Values"/> from their start, and call <see cref="EndRow"/>.
    /// </summary>
    internal sealed class Writer(Arena scratch, int member, int rows)
    {
        // A chunk of scratch memory has at least the first number of entries for each row of the matrix, or the second
        // number in all, which takes 6 MB. So a small matrix usually needs just one small chunk.
        private const long ChunkEntriesPerRow = 8, ChunkEntries = 1 << 19;

        private readonly List<Piece> chunks = [];
        private int nextChunk;

        // These are the present block's finished pieces, and the place for its next row's length.
        private List<Piece> pieces = [];
        private int* lengths;

        // These count the entries that are left in the present chunk, and those in the unfinished piece.
        private int free, written;

        /// <summary>The number of the thread within its team.</summary>
        public int Member => member;

        public int* Columns { get; private set; }

        public double* Values { get; private set; }

        /// <summary>Makes room for a row of at most this many entries.</summary>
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
            *lengths = length;
            lengths++;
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
                    Columns[kept] = Columns[k];
                    Values[kept] = Values[k];
                    kept++;
                }
            }

            EndRow(kept);
        }

        /// <summary>Frees all the chunks for the next matrix.</summary>
        public void Rewind()
        {
            nextChunk = 0;
            free = 0;
            written = 0;
        }

        /// <summary>Starts a block of rows, and returns the list that will hold its pieces.</summary>
        public List<Piece> Begin(int* firstLength)
        {
            lengths = firstLength;
            pieces = [];
            return pieces;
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
                int size = (int)Math.Clamp(2L * most, Math.Min(ChunkEntriesPerRow * rows, ChunkEntries), int.MaxValue);
                chunks.Insert(nextChunk, new(scratch.Alloc<int>(size), scratch.Alloc<double>(size), size));
            }

            Piece chunk = chunks[nextChunk];
            nextChunk++;
            Columns = chunk.Columns;
            Values = chunk.Values;
            free = chunk.Count;
        }
    }
}
