"""One small, sound call of every public function. Its arrays hold whole numbers, which any dtype can hold."""

import meshio
import numpy as np
from scipy import sparse

import motes
from motes import ensemble, heat, linalg, meshfree, nbody, ode, orbits, threebody, vortex


def whole(*shape, seed=0):
    """Distinct numbers from 1 up."""
    return 1.0 + np.random.default_rng(seed).permutation(int(np.prod(shape))).reshape(shape)


def poisson(points, f, c, where, value, a, b, normals, **keywords):
    return meshfree.solve_poisson(points, f, [meshfree.Robin(where, a, b, value, normals), meshfree.Dirichlet([0], a),
                                              meshfree.Neumann([1], b, [0, -1])], c=c, **keywords)


def warm(**keywords):
    return meshfree.solve_heat(boundary=meshfree.Dirichlet(SQUARE.boundary, lambda t: t), **keywords)


def banded(lower, diagonal, upper, b, **keywords):
    return linalg.solve(linalg.Tridiagonal(lower, diagonal, upper), b, **keywords)


def prepared(A, b, x0, **keywords):
    solver = linalg.Solver(A, **keywords)
    return solver.solve(b, x0), solver.as_preconditioner() @ np.ones(4)


def orbit(masses, positions, velocities, G, **keywords):
    return threebody.trajectory(threebody.System(masses, positions, velocities, G), **keywords)


def elements(**keywords):
    """A hyperbola's period is infinite. Bodies that all share one state have merged, and only they give NaN."""
    found = orbits.to_elements(**keywords)
    states = [np.asarray(keywords[name]) for name in ("positions", "velocities")]
    if all((each == each[..., :1, :]).all() for each in states):
        assert np.isnan(found.a).all()
        return ()

    # The period 2π·√(a³/GM) of a bound orbit may itself lie beyond the range of a float.
    with np.errstate(all="ignore"):
        central_mass = np.array(keywords["masses"], float, ndmin=1)[..., :1]
        log_period = 1.5 * np.log10(found.a) - 0.5 * (np.log10(float(keywords.get("G", 1))) + np.log10(central_mass))
    periods = found.period[(found.a > 0) & (log_period < 307)]
    return found.a, found.e, found.inc, found.Omega, found.omega, found.M, periods


def probe(points, outside):
    solution = meshfree.solve_poisson(SQUARE, 1, meshfree.Dirichlet(SQUARE.boundary, 0))
    return solution.at(points, outside=outside), solution.gradient_at(points, outside=outside)


def balance(where):
    solution = meshfree.solve_poisson(SQUARE, lambda x, y: x, meshfree.Dirichlet(SQUARE.boundary, 0))
    corners = [(0, 1, 7), (0, 7, 6)] + np.arange(36).reshape(6, 6)[:-1, :-1].reshape(-1, 1, 1)
    meshed = meshfree.from_mesh(meshio.Mesh(SQUARE.points, [("triangle", corners.reshape(-1, 3))]))
    layered = meshfree.solve_poisson(meshed, 1, meshfree.Dirichlet(SQUARE.boundary, 0), k=lambda x, y: 9 + x)
    return solution.flux(where), solution.integral(), layered.flux(SQUARE.boundary)


def spring(t, y, k):
    """The spring is cubic, so twins part soon. It ignores a k that is not numbers, since Motes passes that on."""
    return y[1], -y[0]**3 * (k if isinstance(k, (float, np.ndarray)) else 1)


def springs(function):
    """The stiffness stands alone, so that it is spoilt and disguised like any other array."""
    return lambda args, **keywords: function(args=(args,), **keywords)


def reread(targets, state, grid):
    run = vortex.simulate(**SWARM, dt=1, steps=1, check=False)
    return run.velocities(targets, state=state), run.vorticity(state, grid=grid)


SQUARE = meshfree.rectangle(1, (0, 5, 0, 5))
STEPS = dict(dt=0.125, steps=3, save_every=2, progress=None)
WHERE = dict(threads=2, device="cpu", progress=None)
PIXELS = dict(steps=9, dt=0.01, shift=0.1, threshold=0.5, axes=("x1", "y1"), integrator="euler", **WHERE)
BODIES = dict(positions=whole(40, 3), masses=whole(40), softening=0.5, G=2.0, precision="double", **WHERE)
FEW = dict(positions=5 * whole(2, 3, 2), velocities=whole(3, 2), masses=whole(3), t_end=whole(2), G=2.0, escape=99.0,
           radii=np.array([1.0, 0, 1]), **WHERE)
SPRINGS = dict(f=spring, y0=whole(3, 2), args=whole(3), t_start=0.0, t_end=whole(3), tol=1e-6, **WHERE)
SWARM = dict(positions=whole(9, 2), circulations=whole(9) - 3, grid=16, domain=np.array([-9.0, 30, -9, 30]), core=2.0)
SOLVER = dict(b=whole(4), x0=whole(4), rtol=1e-6, atol=0.0, maxiter=99, preconditioner="auto", **WHERE)
MATRIX = whole(4, 4) + 99 * np.eye(4)

# Each key names the public functions and classes that its call goes through.
CALLS = {
    "divergence_map": (threebody.divergence_map, dict(PIXELS, resolution=3, extent=np.array([1.0, 2, 3, 5]))),
    "divergence_times": (threebody.divergence_times, dict(PIXELS, points=whole(5, 2), integrator="adaptive", tol=1e-6)),
    "zoom": (lambda **keywords: next(iter(threebody.zoom(**keywords))),
             dict(PIXELS, center=whole(2), frames=2, width=4.0, resolution=2, frames_per_halving=3, steps_per_frame=1)),
    "trajectory System": (orbit, dict(STEPS, masses=whole(3), positions=whole(3, 3), velocities=whole(3, 3), G=1.0)),
    "to_state": (orbits.to_state, dict(masses=whole(2, 3), a=-whole(2), e=1 + whole(2), inc=whole(2), Omega=whole(2),
                                       omega=whole(2), M=whole(2, 2), G=2.0, frame="jacobi")),
    "to_elements": (elements, dict(positions=whole(2, 3, 3), velocities=whole(3, 3), masses=whole(3), G=2.0)),
    "ensemble.simulate": (ensemble.simulate, dict(FEW, tol=1e-9, megno=True, megno_limit=9.0)),
    "ensemble.simulate (planets)": (ensemble.simulate, dict(FEW, masses=np.array([99.0, 1, 2]), dt=0.125,
                                                            integrator="wisdom_holman")),
    "ode.simulate": (springs(ode.simulate), dict(SPRINGS, times=np.array([0.0, 1]), stop=lambda t, y, k: y[0],
                                                 lyapunov=True, integrator="auto")),
    "ode.divergence_times": (springs(ode.divergence_times), dict(SPRINGS, shift=whole(2), threshold=3.0,
                                                                 integrator="dop853")),
    "accelerations": (nbody.accelerations, dict(BODIES, method="direct")),
    "accelerations (tree)": (nbody.accelerations, dict(BODIES, method="tree", theta=0.5, precision="single")),
    "accelerations (targets)": (nbody.accelerations, dict(BODIES, targets=whole(3, 3), method="fmm", tol=1e-5)),
    "potentials": (nbody.potentials, dict(BODIES, targets=whole(3, 3))),
    **{f"nbody.simulate ({name})": (nbody.simulate, dict(
        {**STEPS, **WHERE}, positions=4 * whole(3, 2), velocities=whole(3, 2), masses=np.array([99.0, 1, 2]), G=2.0,
        integrator=name, radii=whole(3), collisions="merge")) for name in ("leapfrog", "wisdom_holman", "hermite")},
    "energy": (nbody.energy, dict(BODIES, velocities=whole(40, 3))),
    "nbody.simulate": (nbody.simulate, dict(BODIES, **{**STEPS, "velocities": whole(40, 3), "integrator": "rk4"})),
    "nbody.simulate (adaptive)": (nbody.simulate, dict(positions=whole(3, 2), velocities=whole(3, 2), masses=whole(3),
                                                       dt=0.1, t_end=0.25, integrator="adaptive", tol=1e-6, **WHERE)),
    **{scene.__name__: (scene, dict(n=9, seed=1))
       for scene in (nbody.plummer, nbody.colliding_galaxies, nbody.galaxy_merger, nbody.two_heavy_bodies)},
    "solve": (linalg.solve, dict(SOLVER, A=MATRIX, method="auto")),
    "solve (sparse)": (linalg.solve, dict(SOLVER, A=sparse.csr_matrix(MATRIX), method="gmres", restart=3)),
    "solve (columns)": (linalg.solve, dict(SOLVER, A=MATRIX, b=whole(4, 2), x0=whole(4, 2), method="direct")),
    "Solver": (prepared, dict(SOLVER, A=MATRIX, method="auto")),
    "solve Tridiagonal": (banded, dict(SOLVER, lower=whole(3), diagonal=9 + whole(4), upper=whole(3), method="sor",
                                       omega=1.1)),
    **{f"heat.simulate ({solver})": (heat.simulate, dict({**STEPS, **WHERE}, u0=whole(5), dx=0.5, kappa=2.0, rtol=1e-9,
                                                         boundary=whole(2), scheme="crank_nicolson", solver=solver))
       for solver in ("thomas", "cg")},
    "solve_poisson Dirichlet Neumann Robin": (poisson, dict(
        points=SQUARE.points, f=whole(36), c=-1.0, k=2.0, order=2, where=SQUARE.boundary,
        value=whole(20), a=1.0, b=2.0, h=3.0,
        normals=np.sign(SQUARE.normals[SQUARE.boundary]), rtol=1e-8, method="auto", **WHERE)),
    "solve_heat": (warm, dict({**STEPS, **WHERE}, points=SQUARE.points, u0=whole(36), k=2.0, source=whole(36),
                              order=2)),
    "derivatives": (meshfree.derivatives, dict(points=SQUARE.points, order=4, **WHERE)),
    "(at)": (probe, dict(points=whole(2, 2), outside=None)),
    "(flux)": (balance, dict(where=SQUARE.boundary)),
    "neighbors": (meshfree.neighbors, dict(points=whole(9, 3), radius=9.0, **WHERE)),
    "rectangle": (meshfree.rectangle, dict(spacing=0.5, extent=np.array([1.0, 2, 3, 5]), jitter=0.1, seed=1)),
    "box": (meshfree.box, dict(spacing=0.5, extent=np.arange(6.0))),
    "disc": (meshfree.disc, dict(spacing=0.5, radius=2.0, center=whole(2), inner_radius=1.0)),
    "polygon": (meshfree.polygon, dict(spacing=0.5, vertices=np.array([[0.0, 0], [9, 0], [0, 9]]),
                                       holes=np.array([[[1.0, 1], [3, 1], [1, 3]]]))),
    "from_mesh": (meshfree.from_mesh, dict(mesh=meshio.Mesh(whole(3, 2), [("triangle", [[0, 1, 2]])]))),
    **{f"velocities ({method})": (vortex.velocities, dict(SWARM, targets=whole(3, 2), method=method, **WHERE))
       for method in ("pic", "direct")},
    "velocities (fitted)": (vortex.velocities, dict(SWARM, domain=None, core=None)),
    "vortex.simulate": (vortex.simulate, dict(SWARM, **{**STEPS, **WHERE}, method="p3m", tol=1e-3)),
    "(vorticity)": (reread, dict(targets=whole(3, 2), state=1, grid=(4, 5))),
    "patch": (vortex.patch, dict(vorticity=2.0, spacing=0.5, extent=np.array([1.0, 2, 3, 5]), cutoff=0.1)),
    "two_patches": (vortex.two_patches, dict(spacing=0.05)),
    "info": (motes.info, {}),
}


def arrays_of(result):
    if isinstance(result, (tuple, list)):
        return [array for part in result for array in arrays_of(part)]
    if isinstance(result, (np.ndarray, float)):
        return [np.asarray(result)]
    return [value for value in getattr(result, "__dict__", {}).values() if isinstance(value, np.ndarray)]
