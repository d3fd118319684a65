"""Linear solvers and the heat equation, beside SciPy and NumPy."""

from __future__ import annotations

import importlib.util
import contextlib
import functools
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import motes
from motes.linalg import solve

from .timing import Table, fastest, in_fresh_python, in_turns, peak_memory

SIDE, ITERATIONS = 1000, 200


def by_scipy(method: str, A: Any, b: Any, rtol: float, **options: Any) -> Any:
    from scipy.sparse import linalg

    function = getattr(linalg, method)
    name = "rtol" if "rtol" in inspect.signature(function).parameters else "tol"
    return function(A, b, atol=0, **{name: rtol}, **options)[0]


def _iterate(A: Any, b: Any, method: str) -> None:
    with contextlib.suppress(motes.ConvergenceError):
        solve(A, b, method=method, rtol=0, maxiter=ITERATIONS, progress=False)


def sparse() -> Table:
    """Times per iteration include each call's set-up."""
    from .gallery import laplacian

    A, b = laplacian(SIDE, SIDE), np.ones(SIDE**2)
    uneven = A.copy()
    uneven.setdiag(4 + np.random.default_rng(0).random(SIDE**2) / 1e4)
    yield "1,000,000 unknowns", "Motes", "SciPy", "Motes is faster by"
    for label, matrix in (("", A), (", varying coefficients", uneven)):
        for method in ("cg", "bicgstab"):
            best = in_turns({"ours": functools.partial(_iterate, matrix, b, method),
                             "theirs": functools.partial(by_scipy, method, matrix, b, 1e-300, maxiter=ITERATIONS)}, 3)
            yield (f"{method}, an iteration{label}", *(f"{1e3 * time / ITERATIONS:.2f} ms" for time in best.values()),
                   f"{best['theirs'] / best['ours']:.1f}×")
    ours = in_turns({"": lambda: solve(A, b)}, 5)[""]
    theirs = in_turns({"": functools.partial(by_scipy, "cg", A, b, 1e-8)}, 2)[""]
    yield (f"auto ({solve(A, b).iterations} iterations) and SciPy's CG, to 1e-8", f"{ours:.2f} s", f"{theirs:.1f} s",
           f"{theirs / ours:.1f}×")


def _pyamg(A: object, b: object) -> str:
    """Smoothed aggregation under CG, set-up included, on one core."""
    if not importlib.util.find_spec("pyamg"):
        return "not installed"
    solver = importlib.import_module("pyamg").smoothed_aggregation_solver
    return f"{fastest(lambda: len(solver(A).solve(b, tol=1e-8, accel='cg')))[0]:.2f}"


def multigrid() -> Table:
    from . import gallery

    yield "1,000,000 unknowns", "Seconds", "Iterations", "Memory over the matrix's", "PyAMG's seconds"
    for label, make in (("2D", "laplacian(1000, 1000)"), ("3D", "laplacian(100, 100, 100)"),
                        ("2D in random order", "shuffled(laplacian(1000, 1000))")):
        A, b = eval(make, vars(gallery)), np.ones(10**6)
        seconds, found = fastest(lambda: solve(A, b, progress=False))
        setup = f"from benchmarks.gallery import *; import motes; A = {make}; b = np.ones(10**6)"
        extra = peak_memory(setup, "motes.linalg.solve(A, b)") if sys.platform == "linux" else np.nan
        size = A.data.nbytes + A.indices.nbytes + A.indptr.nbytes
        yield label, f"{seconds:.2f}", str(found.iterations), f"{extra / size:.1f}×", _pyamg(A, b)


def hard() -> Table:
    """b = A x for a random x. MOTES_MATRICES names a folder of further matrices."""
    from scipy import io, sparse
    from scipy.sparse.linalg import spsolve

    from . import gallery

    systems = {"Helmholtz, 200²": gallery.helmholtz(200, 20),
               "Central convection, 96²": gallery.central_convection(96, 100),
               "Stokes, 96²": gallery.stokes(96), "Elasticity, 100², ν = 0.4999": gallery.elasticity(100, 0.4999),
               "Dense, 1,000": np.random.default_rng(0).normal(size=(1000, 1000))}
    if folder := os.environ.get("MOTES_MATRICES"):
        systems.update({path.stem: io.mmread(path).tocsr() for path in sorted(Path(folder).glob("*.mtx"))})
    yield "System", "Motes, ms", "`spsolve`, ms", "Motes's error", "`spsolve`'s"
    for label, A in systems.items():
        x = np.random.default_rng(0).normal(size=A.shape[0])
        works: dict[str, Callable[[], Any]] = {"ours": functools.partial(solve, A, A @ x, progress=False),
                                               "theirs": functools.partial(spsolve, sparse.csc_matrix(A), A @ x)}
        errors = [np.linalg.norm(np.asarray(work()) - x) / np.linalg.norm(x) for work in works.values()]
        yield (label, *(f"{1e3 * time:.1f}" for time in in_turns(works, 7).values()),
               *(f"{error:.0e}" for error in errors))


def time_dense() -> None:
    """Prints the times of Motes and of NumPy for each method."""
    order = 4000
    random = np.random.default_rng(0)
    A, b = random.random((order, order)), random.random(order)
    A[np.diag_indices(order)] = 1.01 * A.sum(axis=1)  # So that Jacobi's iteration takes its time.
    spread = np.geomspace(1, 30, order)
    stiff = (A + A.T) * np.outer(spread, spread)

    def jacobi() -> None:
        x, inverse = np.zeros(order), 1 / A.diagonal()
        for _ in range(ITERATIONS):
            r = b - A @ x
            x += inverse * r
            np.linalg.norm(r)

    def descent() -> None:
        x, r = np.zeros(order), b.copy()
        for _ in range(ITERATIONS):
            q = stiff @ r
            alpha = (r @ r) / (r @ q)
            x += alpha * r
            r -= alpha * q

    works: dict[str, Callable[[], object]] = {"a": lambda: _iterate(A, b, "jacobi"), "b": jacobi,
                                              "c": lambda: _iterate(stiff, b, "gradient_descent"), "d": descent}
    print(*in_turns(works, 5).values())


def dense() -> Table:
    """In a fresh process, in which OpenBLAS picks its own kernels."""
    times = in_fresh_python("""
        import os
        for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"): os.environ.pop(name, None)
        from benchmarks.linear import time_dense
        time_dense()
    """)
    yield "An iteration at n = 4,000", "Motes", "NumPy", "Motes is faster by"
    for name, ours, theirs in zip(("Jacobi, no symmetry", "Gradient descent"), times[::2], times[1::2]):
        yield name, f"{1e3 * ours / ITERATIONS:.2f} ms", f"{1e3 * theirs / ITERATIONS:.2f} ms", f"{theirs / ours:.2f}×"


def heat() -> Table:
    from scipy.linalg import solve_banded

    count, steps, r = 100_000, 500, 10.0
    u0 = 1 + np.random.default_rng(0).random(count)
    bands = np.repeat([[-r], [1 + 2 * r], [-r]], count, axis=1)

    def ours() -> Any:
        return motes.heat.simulate(u0, dx=1, dt=r, steps=steps, check=False).u[-1]

    def theirs() -> Any:
        u = u0.copy()
        for _ in range(steps):
            u = solve_banded((1, 1), bands, u, overwrite_b=True, check_finite=False)
        return u

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-10)
    best = in_turns({"ours": ours, "theirs": theirs}, 5)
    yield "A BTCS step at n = 100,000", "Motes", "`solve_banded`", "Motes is faster by"
    yield "", *(f"{1e3 * time / steps:.3f} ms" for time in best.values()), f"{best['theirs'] / best['ours']:.1f}×"
