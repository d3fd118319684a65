using System.Runtime.InteropServices;
using Motes.Compute;

namespace Motes.Linear;

/// <summary>
/// Restarted GMRES (Saad and Schultz, 1986), preconditioned from the right, with modified Gram-Schmidt.
/// </summary>
internal sealed class Gmres(Backend backend, IPreconditioner? preconditioner, int? restart) : IIterativeMethod
{
    private readonly List<DeviceArray> basis = [];
    private readonly DeviceArray z = backend.NewArray(), step = backend.NewArray();

    // An automatic basis grows until a cycle takes about a second, or to 60 vectors.
    private readonly int longest =
        Math.Min(restart ?? Math.Max((int)Math.Sqrt(4e9 / backend.Matrix.Order), 60), backend.Matrix.Order);

    public void Run(Iteration it)
    {
        int length = Math.Min(restart ?? 30, longest);
        while (it.GoesOn)
        {
            double before = it.Norm;
            bool whole = Cycle(it, length);
            bool claimed = it.Norm <= it.Target;
            it.SetTrueNorm(it.RecomputeResidual());
            if (claimed)
            {
                return;
            }

            if (it.GoesOn && (length == longest || !whole) && !(it.Norm < (restart is null ? 0.95 : 0.9999) * before))
            {
                it.StopReason = StopReason.Stalled;
            }

            length = it.Norm > before / 2 ? (int)Math.Min(2L * length, longest) : length;
        }
    }

    private DeviceArray Basis(int index)
    {
        while (basis.Count <= index)
        {
            basis.Add(backend.NewArray());
        }

        return basis[index];
    }

    /// <summary>Returns false if the space could not be enlarged.</summary>
    private bool Cycle(Iteration it, int length)
    {
        // The columns of the Hessenberg matrix, made triangular by the rotations, and the right-hand side turned alike.
        List<double[]> columns = [];
        List<(double Cos, double Sin)> rotations = [];
        List<double> g = [it.Norm];
        backend.Axpby(Basis(0), 1 / it.Norm, it.R, 0, it.R);
        bool canGrow = true;
        for (int j = 0; j < length && canGrow && it.GoesOn; j++)
        {
            DeviceArray w = Basis(j + 1);
            preconditioner?.Apply(basis[j], z);
            double[] h = new double[j + 2];
            (h[0], double square) = backend.Multiply(preconditioner is null ? basis[j] : z, w, basis[0]);
            double size = Math.Sqrt(square);
            if (!double.IsFinite(size))
            {
                canGrow = false;
                break;
            }

            double rest = Math.Sqrt(backend.Orthogonalise(w, CollectionsMarshal.AsSpan(basis)[..(j + 1)], h));
            foreach ((int i, (double cos, double sin)) in rotations.Index())
            {
                (h[i], h[i + 1]) = ((cos * h[i]) + (sin * h[i + 1]), (cos * h[i + 1]) - (sin * h[i]));
            }

            double pivot = double.Hypot(h[j], rest);
            if (!(pivot > 1e-15 * size))
            {
                canGrow = false;
                break;
            }

            rotations.Add((h[j] / pivot, rest / pivot));
            g.Add(-rest / pivot * g[j]);
            (g[j], h[j]) = (h[j] / pivot * g[j], pivot);
            columns.Add(h);
            it.Record(Math.Abs(g[j + 1]), isOfX: false);
            canGrow = rest > 1e-15 * size;
            backend.Apply<Axpby>(canGrow ? 1 / rest : 0, 0, w, w, w, w);
        }

        Update(it, columns, g);
        return canGrow;
    }

    private void Update(Iteration it, List<double[]> columns, List<double> g)
    {
        step.Clear();
        for (int j = columns.Count - 1; j >= 0; j--)
        {
            double y = g[j] / columns[j][j];
            step.Axpy(step, double.IsFinite(y) ? y : 0, basis[j]);
            for (int i = 0; i < j; i++)
            {
                g[i] -= y * columns[j][i];
            }
        }

        preconditioner?.Apply(step, z);
        DeviceArray x = it.NextIterate();
        it.X.Axpy(x, 1, preconditioner is null ? step : z);
    }
}
