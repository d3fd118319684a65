using Motes.Compute;

namespace Motes.ThreeBody;

/// <summary>Three bodies under Newtonian gravity, with no softening.</summary>
/// <param name="Body1">The first body, whose twin a map shifts and watches by default.</param>
/// <param name="Body2">The second body.</param>
/// <param name="Body3">The third body.</param>
/// <param name="G">The gravitational constant.</param>
public sealed record ThreeBodySystem(Body Body1, Body Body2, Body Body3, double G)
{
    /// <summary>The scene of Benjamin Badger's divergence maps.</summary>
    public static ThreeBodySystem Classic { get; } =
        new(new(10, (0, 0, -11), (-3, 0, 0)), new(20, (0, 0, 0), (0, 0, 0)), new(30, (10, 10, 12), (3, 0, 0)), 9.8);

    /// <summary>The system's numbers in the order of <see cref="Axis"/>, checked.</summary>
    internal double[] Parameters()
    {
        Require.NonNegative(G, "G");
        Body[] bodies = [Body1, Body2, Body3];
        double[] parameters = new double[(int)Axis.M3 + 1];
        for (int i = 0; i < 3; i++)
        {
            int p = (int)Axis.X1 + (3 * i), v = (int)Axis.Vx1 + (3 * i);
            (parameters[p], parameters[p + 1], parameters[p + 2]) = bodies[i].Position;
            (parameters[v], parameters[v + 1], parameters[v + 2]) = bodies[i].Velocity;
            parameters[(int)Axis.M1 + i] = bodies[i].Mass;
        }

        for (Axis axis = Axis.X1; axis <= Axis.M3; axis++)
        {
            axis.Check(parameters[(int)axis], "the system");
        }

        return parameters;
    }
}

/// <summary>A point mass.</summary>
/// <param name="Mass">Zero or more.</param>
/// <param name="Position">Where it starts.</param>
/// <param name="Velocity">How it starts to move.</param>
public readonly record struct Body(
    double Mass, (double X, double Y, double Z) Position, (double X, double Y, double Z) Velocity);
