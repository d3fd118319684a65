using Motes.Compute;
using Motes.Lanes;
using Motes.Spatial;

namespace Motes.Meshfree;

/// <summary>
/// Finds the nodes that a mesh of the boundary would join to a node. They are the nearest node in each direction along
/// the boundary: forward and back in the plane, and also to the left and the right in space. On a stretched cloud all
/// of a node's nearest others may lie in a single row, so a direction without any is searched farther.
/// </summary>
internal sealed class Adjacency(Workspace workspace, Surface surface)
{
    // Below this cosine, which is about 130°, two normals belong to the two faces of a thin part or of a gap.
    private const double OppositeCosine = -0.65;

    // A search that leaves a direction empty is repeated with this many times the radius. It affects only the speed.
    private const double Growth = 2;

    private const int NoNode = -1;

    private readonly BallList ball = new();

    // Both are filled only when they are first needed.
    private readonly int[]?[] adjacent = new int[surface.Count][];
    private CellList? sortedNodes;

    public int[] Of(int node) => adjacent[node] ??= Find(node);

    private int[] Find(int node)
    {
        ReadOnlySpan<int> near = surface.Near(node);
        if (near.IsEmpty || surface.NormalAt(node).IsZero())
        {
            return [];
        }

        int[] found = surface.Dimensions == 2 ? [NoNode, NoNode] : [NoNode, NoNode, NoNode, NoNode];
        KeepNearest(node, near, found);
        double radius = Math.Max(Offset(node, near[^1]).Length(), Nearest.LeastGuess);
        while (found.Contains(NoNode) && radius < Nearest.WholeCloud)
        {
            radius *= Growth;
            KeepNearest(node, NodesWithin(node, radius), found);
        }

        return found.Contains(NoNode) ? [.. found.Where(other => other != NoNode)] : found;
    }

    /// <summary>Lets each candidate replace the node found in its direction, if it is nearer.</summary>
    /// <param name="node">The node whose neighbours are sought.</param>
    /// <param name="candidates">Other nodes. The first that can be adjacent defines which way is forward.</param>
    /// <param name="found">The nearest node so far forward, back, to the left and to the right.</param>
    [MethodImpl(AggressiveOptimization)]
    private void KeepNearest(int node, ReadOnlySpan<int> candidates, int[] found)
    {
        Vec3<Scalar64> normal = surface.NormalAt(node);
        Vec3<Scalar64> forward = found[0] == NoNode ? default : Offset(node, found[0]).PerpendicularTo(normal);
        foreach (int other in candidates)
        {
            Vec3<Scalar64> offset = Offset(node, other);
            if (found[0] == NoNode)
            {
                forward = offset.PerpendicularTo(normal);
            }

            double ahead = offset.Dot(forward);
            double aside = offset.Dot(normal.Cross(forward));
            int direction = Math.Abs(ahead) >= Math.Abs(aside) ? (ahead > 0 ? 0 : 1) : (aside > 0 ? 2 : 3);
            bool isNearer = found[direction] == NoNode || offset.Length() < Offset(node, found[direction]).Length();
            if (isNearer && (ahead != 0 || aside != 0) && CanBeAdjacent(node, other))
            {
                found[direction] = other;
            }
        }
    }

    /// <summary>Whether the normals of two nodes point to the same side of the line between them.</summary>
    private bool CanBeAdjacent(int node, int other)
    {
        Vec3<Scalar64> offset = Offset(node, other);
        Vec3<Scalar64> normal = surface.NormalAt(node);
        Vec3<Scalar64> otherNormal = surface.NormalAt(other);
        return otherNormal.IsZero() ||
            (normal.Dot(otherNormal) > OppositeCosine && normal.Cross(offset).Dot(otherNormal.Cross(offset)) > 0);
    }

    private Vec3<Scalar64> Offset(int node, int other) => surface.PointAt(other) - surface.PointAt(node);

    /// <summary>Lists the nodes within a radius of a node. The list is valid until the next search.</summary>
    private unsafe Span<int> NodesWithin(int node, double radius)
    {
        if (sortedNodes is null)
        {
            sortedNodes = new(workspace, surface.Count);
            sortedNodes.Sort(surface.PointAt, Math.Pow(surface.Count, -1.0 / (surface.Dimensions - 1)));
        }

        ball.Find(sortedNodes.Points, surface.PointAt(node), radius);
        foreach (ref int index in ball.Indices)
        {
            index = sortedNodes.Order[index];
        }

        return ball.Indices;
    }
}
