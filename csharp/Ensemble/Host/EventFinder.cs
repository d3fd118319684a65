using Motes.Gravity;
using Motes.Lanes;

namespace Motes.Ensemble;

/// <summary>
/// Names the collision or the escape in a system's present state. A kernel only finds that there is one, and when.
/// </summary>
internal sealed class EventFinder(EnsembleCall call)
{
    private readonly int bodies = call.Settings.Bodies;
    private readonly EscaperFinder escapers = new(call.Settings.Bodies);

    /// <summary>A collision counts before an escape. The result is null if there is neither.</summary>
    /// <param name="system">The system to look at.</param>
    /// <param name="slack">How far below zero an event's margin may be and still count.</param>
    public Fate? Find(SmallSystem system, double slack) => FindCollision(system, slack) ?? FindEscape(system, slack);

    /// <summary>Of several pairs that touch, this names the one that overlaps most deeply.</summary>
    private Fate? FindCollision(SmallSystem system, double slack)
    {
        if (!call.Systems.Radii.Exists)
        {
            return null;
        }

        Fate? collision = null;
        double deepest = -slack;
        for (int j = 1; j < bodies; j++)
        {
            for (int i = 0; i < j; i++)
            {
                double reach = system.Radii[i] + system.Radii[j];
                double depth = Contact.Depth<Scalar64>(system.Between(i, j).LengthSquared, reach).Value;
                if (depth >= deepest)
                {
                    collision = new(Outcome.Collided, i, j);
                    deepest = depth;
                }
            }
        }

        return collision;
    }

    private Fate? FindEscape(SmallSystem system, double slack)
    {
        if (!call.Systems.Escapes.Exists)
        {
            return null;
        }

        for (int body = 0; body < bodies; body++)
        {
            escapers.Set(body, system.Masses[body], system.Between(0, body), system.Velocities[body]);
        }

        double escapeDistance = system.Header[SmallSystem.HeaderFields.EscapeDistance];
        return escapers.Find(escapeDistance, slack) is int escaper ? new(Outcome.Escaped, escaper) : null;
    }
}
