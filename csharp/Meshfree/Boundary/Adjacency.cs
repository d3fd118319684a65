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
    private const double Growth = 3;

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

        int[] found = NearestInEachDirection(node, near);
        double radius = Math.Max(Offset(node, near[^1]).Length(), Nearest.LeastGuess);
        while (found.Contains(NoNode) && radius < Nearest.WholeCloud)
        {
            radius *= Growth;
            found = NearestInEachDirection(node, NodesWithin(node, radius));
        }

        return found.Contains(NoNode) ? [.. found.Where(other => other != NoNode)] : found;
    }

    /// <summary>The candidates come with the nearest first, and the first that can be adjacent lies forward.</summary>
    private int[] NearestInEachDirection(int node, ReadOnlySpan<int> candidates)
    {
        Vec3<Scalar64> normal = surface.NormalAt(node);
        Vec3<Scalar64> forward = default;
        int[] found = surface.Dimensions == 2 ? [NoNode, NoNode] : [NoNode, NoNode, NoNode, NoNode];
        int missing = found.Length;
        for (int k = 0; k < candidates.Length && missing > 0; k++)
        {
            Vec3<Scalar64> tangent = Offset(node, candidates[k]).PerpendicularTo(normal);
            forward = missing == found.Length ? tangent : forward;
            double ahead = tangent.Dot(forward);
            double aside = tangent.Dot(normal.Cross(forward));
            int direction = Math.Abs(ahead) >= Math.Abs(aside) ? (ahead > 0 ? 0 : 1) : (aside > 0 ? 2 : 3);
            if (found[direction] == NoNode && !tangent.IsZero() && CanBeAdjacent(node, candidates[k]))
            {
                found[direction] = candidates[k];
                missing--;
            }
        }

        return found;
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

    /// <summary>Lists the nodes within a radius of a node, with the nearest first.</summary>
    private unsafe int[] NodesWithin(int node, double radius)
    {
        if (sortedNodes is null)
        {
            sortedNodes = new(workspace, surface.Count);
            sortedNodes.Sort(surface.PointAt, Math.Pow(surface.Count, -1.0 / (surface.Dimensions - 1)));
        }

        ball.Find(sortedNodes.Points, surface.PointAt(node), radius);
        int[] nodes = new int[ball.Count];
        for (int k = 0; k < nodes.Length; k++)
        {
            nodes[k] = sortedNodes.Order[ball.Indices[k]];
        }

        ball.Squares.Sort(nodes.AsSpan());
        return nodes;
    }
}
