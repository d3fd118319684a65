using Motes.Compute;

namespace Motes.Heat;

/// <summary>
/// A backward step of one length: solves (1 − r δ²) w = u. The ends' values are in the same units as u.
/// </summary>
internal abstract class ImplicitStep
{
    /// <summary>Of an iterative method, in the last step.</summary>
    public virtual long Iterations => 0;

    /// <summary>How many of the planned iterative methods were given up before the last step's.</summary>
    public virtual int FailedMethods { get; set; }

    /// <summary>The part of the step that may be long, and can be cancelled. It leaves u alone.</summary>
    public virtual void Solve(DeviceArray u)
    {
    }

    /// <summary>Writes w, which may be the same array as u. After a failed solve, it is the best iterate.</summary>
    public abstract void Finish(DeviceArray u, DeviceArray w);
}
