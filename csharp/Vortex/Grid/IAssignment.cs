namespace Motes.Vortex;

/// <summary>An assignment function: how a particle is shared among the nodes around it.</summary>
internal unsafe interface IAssignment
{
    /// <summary>The rows that it touches, from its own cell's up.</summary>
    static abstract int Rows { get; }

    /// <summary>
    /// Adds one particle to those of its rows from <paramref name="first"/> up to <paramref name="end"/>.
    /// </summary>
    static abstract void Add(double* corner, nint stride, double x, double y, double strength, int first, int end);
}
