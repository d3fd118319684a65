using Motes.Lanes;
using Jet = Motes.Lanes.Jet<Motes.Lanes.Scalar64>;
using Vector = Motes.Lanes.Vec3<Motes.Lanes.Scalar64>;

namespace Motes.NBody;

/// <summary>
/// Gives the Hermite integrator the jerk and the snap of a force beside gravity. It runs the force's own formula on
/// <see cref="Jet{T}"/>s of the body's predicted motion, whose derivatives are taken in the integrator's unit of time.
/// </summary>
internal static unsafe class HermiteAddedForce
{
    /// <summary>Adds the force on one body at the state's present, which is this time of the caller.</summary>
    public static void Add(Forces forces, HermiteState state, double time, int slot, ref Force sum)
    {
        Motion<Scalar64> motion;
        state.Predict(slot, &motion);
        double unit = state.TimeUnit;
        Vec3<Jet> position = ToJets(motion.High + motion.Shift, motion.V, motion.A);
        Vec3<Jet> velocity = Jet.Broadcast(1 / unit) * ToJets(motion.V, motion.A, state.PredictJerk(slot));
        Vec3<Jet> a = Jet.Broadcast(unit * unit) * forces.BesideGravity(new(time, unit, 0), position, velocity);

        Vector acceleration = new(a.X.Value, a.Y.Value, a.Z.Value);
        sum.A += acceleration;
        sum.Jerk += new Vector(a.X.Rate, a.Y.Rate, a.Z.Rate);
        sum.Snap += new Vector(a.X.Curvature, a.Y.Curvature, a.Z.Curvature);
        sum.PullSizes += Math.Sqrt(acceleration.LengthSquared.Value);
    }

    private static Vec3<Jet> ToJets(Vector value, Vector rate, Vector curvature) => new(
        new(value.X, rate.X, curvature.X), new(value.Y, rate.Y, curvature.Y), new(value.Z, rate.Z, curvature.Z));
}
