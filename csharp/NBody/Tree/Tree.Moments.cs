using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.NBody;

internal sealed unsafe partial class Tree
{
    [MethodImpl(AggressiveInlining)]
    private static Vec3<Scalar64> At(void* xyz) => *(Vec3<Scalar64>*)xyz;

    /// <summary>Adds a point mass at d from the centre.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddPoint(ref Moments<double> sum, double mass, Vec3<Scalar64> d)
    {
        (double x, double y, double z, double weight) = (d.X.Value, d.Y.Value, d.Z.Value, -3 * mass);
        sum.Mass += mass;
        sum.Xx += weight * x * x;
        sum.Xy += weight * x * y;
        sum.Xz += weight * x * z;
        sum.Yy += weight * y * y;
        sum.Yz += weight * y * z;
        sum.Zz += weight * z * z;
    }

    /// <summary>P2M: a leaf's moments, from its bodies.</summary>
    private void ParticlesToMultipole(int node)
    {
        SortedBody* first = Bodies + Branches[node].First, end = first + Branches[node].Count;
        Vec3<Scalar64> moment = default;
        double mass = 0, radius2 = 0;
        for (SortedBody* body = first; body < end; body++)
        {
            mass += particles.Masses[(int)body->Slot];
            moment += particles.Masses[(int)body->Slot] * (At(body) - At(first));
        }

        Vec3<Scalar64> centre = At(first) + (1 / Math.Max(mass, 1e-300) * moment);
        Moments<double> sum = default;
        for (SortedBody* body = first; body < end; body++)
        {
            AddPoint(ref sum, particles.Masses[(int)body->Slot], At(body) - centre);
            radius2 = double.MaxNative(radius2, (At(body) - centre).LengthSquared.Value);
        }

        Store(node, centre, sum, radius2);
    }

    /// <summary>M2M: a branch's moments, from its children's.</summary>
    private void MultipoleToMultipole(int node, in Box box)
    {
        int child = Branches[node].Child;
        Moments<double> a = Moments[child], b = Moments[child + 1];
        Vec3<Scalar64> low = At(Nodes + child), high = At(Nodes + child + 1);
        Vec3<Scalar64> centre = low + (b.Mass / Math.Max(a.Mass + b.Mass, 1e-300) * (high - low));
        Moments<double> sum = default;
        (sum.Xx, sum.Xy, sum.Xz) = (a.Xx + b.Xx, a.Xy + b.Xy, a.Xz + b.Xz);
        (sum.Yy, sum.Yz, sum.Zz) = (a.Yy + b.Yy, a.Yz + b.Yz, a.Zz + b.Zz);
        AddPoint(ref sum, a.Mass, low - centre);
        AddPoint(ref sum, b.Mass, high - centre);

        Vector256<double> at = Vector256.Create(centre.X.Value, centre.Y.Value, centre.Z.Value, 0);
        Vector256<double> corner = Vector256.MaxNative(at - box.Low, box.High - at).WithElement(3, 0);
        Store(node, centre, sum, Vector256.Dot(corner, corner));
    }

    private void Store(int node, Vec3<Scalar64> centre, Moments<double> sum, double radius2)
    {
        sum.HalfTrace = (sum.Xx + sum.Yy + sum.Zz) / 2;
        Moments[node] = sum;

        // Bodies on one spot act as one even there, which spares a sum over all their pairs.
        double opening2 = theta == 0 ? double.PositiveInfinity
            : radius2 == 0 && Branches[node].Count > 1 ? -1
            : radius2 / (theta * theta);
        double blurred2 = HasLows ? 1e-16 * centre.LengthSquared.Value : 0;
        opening2 = blurred2 > particles.Softening2 ? Math.Max(opening2, blurred2) : opening2;
        Nodes[node] = new() { X = centre.X.Value, Y = centre.Y.Value, Z = centre.Z.Value, OpeningRadius2 = opening2 };
    }
}
