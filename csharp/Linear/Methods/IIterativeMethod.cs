namespace Motes.Linear;

/// <summary>
/// An iterative method improves the iterate of an <see cref="Iteration"/> step by step. It keeps its work arrays from
/// one solve to the next, and does its arithmetic through a <see cref="Backend"/>.
/// </summary>
internal interface IIterativeMethod
{
    /// <summary>Iterates from a true residual, until the solve is not to go on or the method must restart.</summary>
    void Run(Iteration state);
}
