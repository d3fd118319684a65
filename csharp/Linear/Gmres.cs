using Motes.Compute;

namespace Motes.Linear;

/// <summary>Saad and Schultz's method, preconditioned from the right, with modified Gram-Schmidt.</summary>
internal sealed class Gmres(Algebra algebra, IInverse? inverse, int? restart) : IMethod
{
    private readonly List<DeviceArray> basis = [];
    private readonly DeviceArray z = algebra.NewArray(), step = algebra.NewArray();

    // An automatic basis grows until a cycle takes about a second, or to 60 vectors.
    private readonly int longest =
        Math.Min(restart ?? Math.Max((int)Math.Sqrt(4e9 / algebra.Matrix.Order), 60), algebra.Matrix.Order);

    public void Run(Iteration it)
    {
        int length = Math.Min(restart ?? 30, longest);
        while (it.GoesOn)
        {
            double before = it.Norm;
            bool whole = Cycle(it, length);
            bool claimed = it.Norm <= it.Target;
            it.Correct(it.Refresh());
            if (claimed)
            {
                return;
            }

            if (it.GoesOn && (length == longest || !whole) && !(it.Norm < (restart is null ? 0.95 : 0.9999) * before))
            {
                it.Trouble = Trouble.Stalled;
            }

            length = it.Norm > before / 2 ? (int)Math.Min(2L * length, longest) : length;
        }
    }

    private DeviceArray Basis(int index)
    {
        while (basis.Count <= index)
        {
            basis.Add(algebra.NewArray());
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
        algebra.Blend(Basis(0), 1 / it.Norm, it.R, 0, it.R);
        bool sound = true;
        for (int j = 0; j < length && sound && it.GoesOn; j++)
        {
            DeviceArray w = Basis(j + 1);
            inverse?.Apply(basis[j], z);
            double[] h = new double[j + 2];
            (h[0], double square) = algebra.Multiply(inverse is null ? basis[j] : z, w, basis[0]);
            double size = Math.Sqrt(square);
            if (!double.IsFinite(size))
            {
                sound = false;
                break;
            }

            for (int i = 0; i <= j; i++)
            {
                (square, h[i + 1]) = algebra.Run<Blend>(1, -h[i], w, w, basis[i], basis[i + 1]);
            }

            double rest = Math.Sqrt(square);
            foreach ((int i, (double cos, double sin)) in rotations.Index())
            {
                (h[i], h[i + 1]) = ((cos * h[i]) + (sin * h[i + 1]), (cos * h[i + 1]) - (sin * h[i]));
            }

            double pivot = double.Hypot(h[j], rest);
            if (!(pivot > 1e-15 * size))
            {
                sound = false;
                break;
            }

            rotations.Add((h[j] / pivot, rest / pivot));
            g.Add(-rest / pivot * g[j]);
            (g[j], h[j]) = (h[j] / pivot * g[j], pivot);
            columns.Add(h);
            it.Record(Math.Abs(g[j + 1]), isOfX: false);
            sound = rest > 1e-15 * size;
            algebra.Blend(w, sound ? 1 / rest : 0, w, 0, w);
        }

        Update(it, columns, g);
        return sound;
    }

    private void Update(Iteration it, List<double[]> columns, List<double> g)
    {
        step.Clear();
        for (int j = columns.Count - 1; j >= 0; j--)
        {
            double y = g[j] / columns[j][j];
            step.SetSum(step, double.IsFinite(y) ? y : 0, basis[j]);
            for (int i = 0; i < j; i++)
            {
                g[i] -= y * columns[j][i];
            }
        }

        inverse?.Apply(step, z);
        DeviceArray x = it.Advance();
        it.X.SetSum(x, 1, inverse is null ? step : z);
    }
}
