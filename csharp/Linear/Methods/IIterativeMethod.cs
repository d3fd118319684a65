namespace Motes.Linear;

/// <summary>An iterative method. It allocates when it is made, and uses the back end alone.</summary>
internal interface IIterativeMethod
{
    /// <summary>
    /// Iterates from a true residual, until the iteration is not to go on or the method must restart.
    /// </summary>
    void Run(Iteration it);
}
