namespace Motes.Spatial;

/// <summary>Union-find with path halving. A set's root is its least member.</summary>
internal sealed class DisjointSets(int count)
{
    private readonly int[] parent = [.. Enumerable.Range(0, count)];

    public int Root(int member)
    {
        while (parent[member] != member)
        {
            member = parent[member] = parent[parent[member]];
        }

        return member;
    }

    public void Join(int one, int other)
    {
        (one, other) = (Root(one), Root(other));
        parent[Math.Max(one, other)] = Math.Min(one, other);
    }
}
