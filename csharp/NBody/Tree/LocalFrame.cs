using System.Runtime.Intrinsics;

namespace Motes.NBody;

/// <summary>
/// The coordinates in which cells are summed on one group of targets. They are measured from the group's centre, so
/// that floats can resolve its bodies. They are also multiplied by a scale, so that the powers of a distance stay in
/// the range of floats. The scale is a power of two, and so rounds nothing.
/// </summary>
internal readonly record struct LocalFrame(Vector256<double> Centre, double Scale)
{
    /// <summary>Converts the position with which a <see cref="Node"/> or a <see cref="SortedBody"/> begins.</summary>
    [MethodImpl(AggressiveInlining)]
    public unsafe Vector256<double> ToLocal(void* xyz) => (Vector256.Load((double*)xyz) - Centre) * Scale;

    /// <summary>The scale to a power. It converts back a sum that falls with that power of the distance.</summary>
    public double ScaleTo(int power) => power == 0 ? 1 : Scale * ScaleTo(power - 1);
}
