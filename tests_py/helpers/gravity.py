"""Plain sums of gravity, and SciPy's integration of it, which share nothing with Motes."""

import numpy as np
from scipy.integrate import solve_ivp


def exact(positions, masses, softening=0.0, G=1.0, rows=slice(None)):
    """Accelerations and potentials. Where long double is double, NumPy's pairwise sums still give 1e-15."""
    p, m = np.asarray(positions, np.longdouble).T.copy(), np.asarray(masses, np.longdouble)
    pulls, depths = [], []
    for i in np.arange(len(m))[rows]:
        others = (m > 0) & (np.arange(len(m)) != i)
        d = np.ascontiguousarray(p[:, others] - p[:, i:i + 1])
        r = np.sqrt((d * d).sum(axis=0) + np.longdouble(softening) ** 2)
        shares = m[others] / r
        pulls.append(G * (d * (shares / (r * r))).sum(axis=1))
        depths.append(-G * shares.sum())
    return np.reshape(pulls, (-1, len(p))), np.array(depths)


def rms(found, expected):
    return float(np.sqrt(np.mean(((found - expected) ** 2).sum(axis=1) / (expected**2).sum(axis=1))))


def with_scipy(x, v, masses, t_end, events=None):
    def rates(_, y):
        d = y[:x.size].reshape(x.shape) - y[:x.size].reshape(x.shape)[:, None]
        return np.r_[y[x.size:], (d * (masses / ((d * d).sum(-1) + np.eye(len(x))) ** 1.5)[..., None]).sum(1).ravel()]

    found = solve_ivp(rates, (0, t_end), np.ravel([x, v]), "DOP853", rtol=1e-13, atol=1e-14, events=events)
    return found.t[-1], found.y[:, -1].reshape(2, *x.shape)
