using System.Runtime.Intrinsics;
using Motes.Lanes;

namespace Motes.NBody;

/// <summary>
/// This part gives each node of a tree with mass its centre of mass, its quadrupole and its opening radius. A leaf
/// gets them from its bodies, and any other node from its two children.
/// </summary>
internal sealed unsafe partial class Tree
{
    // A divisor is raised to this, so that a node whose mass has underflowed does not give 0/0.
    private const double TinyMass = 1e-300;

    // A node's centre has no low part, so it is off by about 1e-16 of its distance from the origin. At 1e-8 of that
    // distance, whose square this is, the node's pull still has eight good digits.
    private const double LeastShareWithoutLows2 = 1e-16;

    // The opening angle of the present build, which includes the AngleFactor.
    private double theta;

    /// <summary>The centre of mass and the opening radius of each node.</summary>
    public Node* Nodes { get; }

    /// <summary>The mass and the quadrupole of each node.</summary>
    public Moments<double>* Moments { get; }

    /// <summary>Whether the positions have low parts. Only the sums over single bodies can use those.</summary>
    public bool HasLows { get; set; }

    /// <summary>
    /// The factor by which the opening angle is reduced below a million bodies. The fewer bodies a cell has, the less
    /// their higher moments cancel. The two power laws were chosen by trial, so that the error at a given setting is
    /// about the same for any number of bodies.
    /// </summary>
    private static double AngleFactor(int count)
    {
        const double LargeCount = 1e6, GentlePower = 1.0 / 43;
        const double SmallCount = 5e4, SteepPower = 1.0 / 10;
        return Math.Min(1, Math.Pow(count / LargeCount, GentlePower))
            * Math.Min(1, Math.Pow(count / SmallCount, SteepPower));
    }

    /// <summary>Adds a point mass, at the offset d from the centre of mass, to the mass and the matrix S.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddPoint(ref Moments<double> sum, double mass, Vec3<Scalar64> d)
    {
        double x = d.X.Value, y = d.Y.Value, z = d.Z.Value;
        double weight = -3 * mass;
        sum.Mass += mass;
        sum.Xx += weight * x * x;
        sum.Xy += weight * x * y;
        sum.Xz += weight * x * z;
        sum.Yy += weight * y * y;
        sum.Yz += weight * y * z;
        sum.Zz += weight * z * z;
    }

    /// <summary>Computes a leaf's moments from its bodies. The literature calls this step P2M.</summary>
    private void ParticlesToMultipole(int node)
    {
        SortedBody* first = Bodies + Branches[node].First;
        SortedBody* end = first + Branches[node].Count;

        // Offsets from the first body keep their digits in a small leaf that is far from the origin.
        Vec3<Scalar64> firstMoment = default;
        double mass = 0;
        for (SortedBody* body = first; body < end; body++)
        {
            mass += particles.Masses[(int)body->Slot];
            firstMoment += particles.Masses[(int)body->Slot] * (body->Position - first->Position);
        }

        Vec3<Scalar64> centre = first->Position + (1 / Math.Max(mass, TinyMass) * firstMoment);
        Moments<double> sum = default;
        double radius2 = 0;
        for (SortedBody* body = first; body < end; body++)
        {
            Vec3<Scalar64> offset = body->Position - centre;
            AddPoint(ref sum, particles.Masses[(int)body->Slot], offset);
            radius2 = double.MaxNative(radius2, offset.LengthSquared.Value);
        }

        Store(node, centre, sum, radius2);
    }

    /// <summary>
    /// Computes a node's moments from its children's, by the parallel axis theorem. The literature calls this step M2M.
    /// </summary>
    private void MultipoleToMultipole(int node, in Box box)
    {
        int child = Branches[node].Child;
        Moments<double> low = Moments[child], high = Moments[child + 1];
        Vec3<Scalar64> lowCentre = Nodes[child].CentreOfMass, highCentre = Nodes[child + 1].CentreOfMass;
        Vec3<Scalar64> centre =
            lowCentre + (high.Mass / Math.Max(low.Mass + high.Mass, TinyMass) * (highCentre - lowCentre));
        Moments<double> sum = new()
        {
            Xx = low.Xx + high.Xx,
            Xy = low.Xy + high.Xy,
            Xz = low.Xz + high.Xz,
            Yy = low.Yy + high.Yy,
            Yz = low.Yz + high.Yz,
            Zz = low.Zz + high.Zz,
        };
        AddPoint(ref sum, low.Mass, lowCentre - centre);
        AddPoint(ref sum, high.Mass, highCentre - centre);

        // The node's radius is taken to the farthest corner of its box, which needs no pass over its bodies.
        Vector256<double> at = Vector256.Create(centre.X.Value, centre.Y.Value, centre.Z.Value, 0);
        Vector256<double> toCorner = Vector256.MaxNative(at - box.Low, box.High - at).WithElement(3, 0);
        Store(node, centre, sum, Vector256.Dot(toCorner, toCorner));
    }

    private void Store(int node, Vec3<Scalar64> centre, Moments<double> sum, double radius2)
    {
        sum.HalfTrace = (sum.Xx + sum.Yy + sum.Zz) / 2;
        Moments[node] = sum;

        // Targets that are too near for a centre without a low part open the node, unless the softening hides that.
        double opening2 = OpeningRadius2(radius2, Branches[node].Count);
        double needsLows2 = HasLows ? LeastShareWithoutLows2 * centre.LengthSquared.Value : 0;
        if (needsLows2 > particles.Softening2)
        {
            opening2 = Math.Max(opening2, needsLows2);
        }

        Nodes[node] = new() { X = centre.X.Value, Y = centre.Y.Value, Z = centre.Z.Value, OpeningRadius2 = opening2 };
    }

    /// <summary>The square of the distance at which a node's radius subtends the opening angle.</summary>
    [MethodImpl(AggressiveInlining)]
    private double OpeningRadius2(double radius2, int bodies)
    {
        if (theta == 0)
        {
            return double.PositiveInfinity;
        }

        // Bodies on one spot act as one even at a distance of zero, which spares a sum over all their pairs.
        const double NeverOpened = -1;
        return radius2 == 0 && bodies > 1 ? NeverOpened : radius2 / (theta * theta);
    }
}
