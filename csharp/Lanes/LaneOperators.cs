namespace Motes.Lanes;

/// <summary>
/// The operators that follow from those of <see cref="ILanes{T}"/>, so that lane code can be written like its
/// mathematics. A plain number in an expression stands for that number in every lane.
/// </summary>
internal static class LaneOperators
{
    extension<T>(T)
        where T : unmanaged, ILanes<T>
    {
        [MethodImpl(AggressiveInlining)]
        public static T operator -(T a) => default(T) - a;

        [MethodImpl(AggressiveInlining)]
        public static T operator +(T a, double b) => a + T.Broadcast(b);

        [MethodImpl(AggressiveInlining)]
        public static T operator +(double a, T b) => T.Broadcast(a) + b;

        [MethodImpl(AggressiveInlining)]
        public static T operator -(T a, double b) => a - T.Broadcast(b);

        [MethodImpl(AggressiveInlining)]
        public static T operator -(double a, T b) => T.Broadcast(a) - b;

        [MethodImpl(AggressiveInlining)]
        public static T operator *(T a, double b) => a * T.Broadcast(b);

        [MethodImpl(AggressiveInlining)]
        public static T operator *(double a, T b) => T.Broadcast(a) * b;

        [MethodImpl(AggressiveInlining)]
        public static T operator /(T a, double b) => a / T.Broadcast(b);

        [MethodImpl(AggressiveInlining)]
        public static T operator /(double a, T b) => T.Broadcast(a) / b;

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator <=(T a, T b) => T.AtMost(a, b);

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator <=(T a, double b) => T.AtMost(a, T.Broadcast(b));

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator >=(T a, T b) => T.AtMost(b, a);

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator >=(T a, double b) => T.AtMost(T.Broadcast(b), a);

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator <(T a, T b) => T.Below(a, b);

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator <(T a, double b) => T.Below(a, T.Broadcast(b));

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator >(T a, T b) => T.Below(b, a);

        [MethodImpl(AggressiveInlining)]
        public static Mask<T> operator >(T a, double b) => T.Below(T.Broadcast(b), a);
    }
}
