namespace Motes.Meshfree;

/// <summary>
/// Labels the nodes of a graph as inside or outside at the least total cost. That is a minimum cut, and it is found by
/// sending flow along shortest paths from the nodes that prefer the inside to those that prefer the outside, as in the
/// method of Edmonds and Karp (1972).
/// </summary>
internal sealed class MinimumCut(int count)
{
    // What each node would cost outside, less what it would cost inside, and less the flow that it has sent.
    private readonly int[] excess = new int[count];

    // Links are added in pairs, so a link's reverse has the same number with the lowest bit flipped.
    private readonly List<int> targets = [], capacities = [];
    private readonly List<int>[] linksOf = [.. Enumerable.Range(0, count).Select(_ => new List<int>())];
    private readonly bool[] isInside = new bool[count];

    /// <summary>Adds a cost that is paid if a node is outside. A negative one is paid if the node is inside.</summary>
    public void AddCost(int node, int ifOutside) => excess[node] += ifOutside;

    /// <summary>Adds the costs that are paid if only the first of two nodes is inside, or only the second.</summary>
    public void AddCosts(int first, int second, int ifOnlyFirst, int ifOnlySecond)
    {
        AddLink(first, second, ifOnlyFirst);
        AddLink(second, first, ifOnlySecond);
    }

    /// <summary>Says for each node whether it is inside.</summary>
    public bool[] Solve()
    {
        Dictionary<int, int> reachedBy = [];
        for (int node = 0; node < count; node++)
        {
            while (excess[node] > 0 && !isInside[node])
            {
                reachedBy.Clear();
                if (FindDeficit(node, reachedBy) is int end)
                {
                    Send(node, end, reachedBy);
                    continue;
                }

                // No flow can ever leave the nodes that this search reached.
                foreach (int reached in reachedBy.Keys)
                {
                    isInside[reached] = true;
                }

                reachedBy = [];
            }
        }

        return isInside;
    }

    private void AddLink(int from, int to, int capacity)
    {
        linksOf[from].Add(targets.Count);
        targets.Add(to);
        capacities.Add(capacity);
    }

    /// <summary>The nearest node that can still take flow. Notes the link by which each node was reached.</summary>
    private int? FindDeficit(int start, Dictionary<int, int> reachedBy)
    {
        Queue<int> waiting = new([start]);
        reachedBy[start] = -1;
        while (waiting.TryDequeue(out int node))
        {
            if (excess[node] < 0)
            {
                return node;
            }

            foreach (int link in linksOf[node])
            {
                if (capacities[link] > 0 && !isInside[targets[link]] && reachedBy.TryAdd(targets[link], link))
                {
                    waiting.Enqueue(targets[link]);
                }
            }
        }

        return null;
    }

    private void Send(int start, int end, Dictionary<int, int> reachedBy)
    {
        List<int> path = [];
        for (int node = end; node != start; node = targets[reachedBy[node] ^ 1])
        {
            path.Add(reachedBy[node]);
        }

        int flow = Math.Min(Math.Min(excess[start], -excess[end]), path.Min(link => capacities[link]));
        excess[start] -= flow;
        excess[end] += flow;
        foreach (int link in path)
        {
            capacities[link] -= flow;
            capacities[link ^ 1] += flow;
        }
    }
}
