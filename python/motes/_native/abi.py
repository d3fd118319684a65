"""The ctypes mirror of motes.h, against which it is tested."""

from __future__ import annotations

import re
from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_double, c_int32, c_int64, c_void_p, sizeof
from pathlib import Path
from typing import Any

from .._errors import ConvergenceError, DeviceError, SimulationError, TooLargeError

ERRORS: dict[int, type[Exception]] = {1: ValueError, 2: DeviceError, 4: TooLargeError, 8: SimulationError,
                                      9: ConvergenceError}

RUNTIME = Path(__file__).resolve().parent.parent / "_runtime"
try:
    _HEADER = re.sub(r"/\*.*?\*/", "", (RUNTIME / "motes.h").read_text(encoding="utf-8"), flags=re.DOTALL)
except OSError as error:
    raise ImportError(f"Motes cannot find its C library ({error}); install Motes with `pip install`") from None


def _names(prefix: str) -> tuple[str, ...]:
    """The names of one of the header's enums, which lists them in the order of their numbers."""
    return tuple(name.lower() for name in re.findall(rf"MOTES_{prefix}_(\w+)", _HEADER))


def constant(name: str) -> int:
    """The number that the header gives to MOTES_<name>."""
    return int(re.findall(rf"MOTES_{name} = (\d+)", _HEADER)[0])


PRECISIONS, INTEGRATORS, AXES = _names("PRECISION"), _names("INTEGRATOR"), _names("AXIS")
GRAVITY_METHODS, VORTEX_METHODS, SCHEMES = _names("GRAVITY"), _names("VORTEX"), _names("SCHEME")
LAYOUTS, SOLVERS, PRECONDITIONERS = _names("LAYOUT"), _names("METHOD"), _names("PRECONDITIONER")
ENSEMBLE_METHODS = _names("ENSEMBLE")
ODE_METHODS = _names("ODE_METHOD")
NBODY_INTEGRATORS = {name.lower(): int(number) for name, number in re.findall(r"MOTES_NBODY_(\w+) = (\d+)", _HEADER)}


class Options(Structure):
    """A struct that starts with its own size."""

    def __init__(self, *fields: Any) -> None:
        super().__init__(sizeof(self), *fields)


class Monitor(Structure):
    _fields_ = [("fraction", c_double), ("cancel", c_int64)]


class Compute(Options):
    _fields_ = [("size", c_int64), ("device", c_char_p), ("threads", c_int64), ("monitor", POINTER(Monitor)),
                ("skip_check", c_int64), ("error", POINTER(c_double))]


class Checkpoint(Options):
    _fields_ = [("size", c_int64), ("seconds", c_double), ("state", c_void_p), ("capacity", c_int64),
                ("version", c_int64)]


class Schedule(Options):
    _fields_ = [("size", c_int64), ("steps", c_int64), ("save_every", c_int64), ("dt", c_double), ("t_end", c_double),
                ("checkpoint", POINTER(Checkpoint))]


class ThreebodySystem(Options):
    _fields_ = [("size", c_int64), ("masses", c_double * 3), ("positions", c_double * 9),
                ("velocities", c_double * 9), ("G", c_double)]


class DivergenceSettings(Options):
    _fields_ = [("size", c_int64), ("steps", c_int64), ("dt", c_double), ("shift", c_double), ("threshold", c_double),
                ("x_axis", c_int32), ("y_axis", c_int32), ("integrator", c_int32), ("precision", c_int32),
                ("tol", c_double), ("resume", c_int64), ("body", c_int32), ("planar", c_int32)]


class MapGrid(Options):
    _fields_ = [("size", c_int64), ("nx", c_int64), ("ny", c_int64),
                ("x_min", c_double), ("x_max", c_double), ("y_min", c_double), ("y_max", c_double)]


class Gravity(Options):
    _fields_ = [("size", c_int64), ("G", c_double), ("softening", c_double), ("theta", c_double),
                ("method", c_int32), ("precision", c_int32), ("tol", c_double)]


class Matrix(Options):
    _fields_ = [("size", c_int64), ("layout", c_int64), ("order", c_int64), ("entries", c_int64),
                ("values", c_void_p), ("offsets", c_void_p), ("columns", c_void_p)]


class Solver(Options):
    _fields_ = [("size", c_int64), ("method", c_int32), ("preconditioner", c_int32), ("rtol", c_double),
                ("atol", c_double), ("maxiter", c_int64), ("omega", c_double), ("restart", c_int64)]


class SolveReport(Options):
    _fields_ = [("size", c_int64), ("residuals", c_void_p), ("capacity", c_int64), ("written", c_int64),
                ("iterations", c_int64), ("method", c_int32), ("preconditioner", c_int32)]


class Rod(Options):
    _fields_ = [("size", c_int64), ("dx", c_double), ("kappa", c_double), ("left", c_double), ("right", c_double),
                ("left_insulated", c_int32), ("right_insulated", c_int32), ("scheme", c_int64)]


Sample = CFUNCTYPE(None, c_void_p, c_int64, c_double, c_int64, POINTER(c_double), POINTER(c_int64), POINTER(c_double))


class FieldCheck(Options):
    _fields_ = [("size", c_int64), ("sample", Sample), ("context", c_void_p), ("functions", c_int64),
                ("changing", c_int64), ("errors", c_void_p)]


class Poisson(Options):
    _fields_ = [("size", c_int64), ("dimensions", c_int64), ("count", c_int64), ("points", c_void_p), ("f", c_void_p),
                ("c", c_void_p), ("h", c_double), ("conditions", c_int64), ("where", c_void_p), ("a", c_void_p),
                ("b", c_void_p), ("value", c_void_p), ("normals", c_void_p), ("k", c_void_p), ("order", c_int64),
                ("surface", c_void_p), ("simplex_count", c_int64), ("simplices", c_void_p), ("materials", c_void_p),
                ("facet_count", c_int64), ("facets", c_void_p), ("patch", c_void_p), ("has_rim", c_void_p),
                ("check", POINTER(FieldCheck))]


class PoissonReport(Options):
    _fields_ = [("size", c_int64), ("incompatibility", c_double), ("seconds", c_double * 4)]


class Flow(Options):
    _fields_ = [("size", c_int64), ("method", c_int32), ("follows", c_int32), ("cells_x", c_int64),
                ("cells_y", c_int64), ("domain", c_double * 4), ("core", c_double), ("tol", c_double),
                ("points", c_int64)]


class Ensemble(Options):
    _fields_ = [("size", c_int64), ("count", c_int64), ("bodies", c_int32), ("dimensions", c_int32),
                ("positions", c_void_p), ("velocities", c_void_p), ("masses", c_void_p), ("radii", c_void_p),
                ("t_end", c_void_p), ("dt", c_void_p), ("escape", c_void_p), ("shared", c_int64), ("G", c_double),
                ("tol", c_double), ("megno_limit", c_double), ("integrator", c_int32), ("megno", c_int32)]


class Graph(Options):
    _fields_ = [("size", c_int64), ("node_count", c_int64), ("operations", c_void_p), ("operands", c_void_p),
                ("constants", c_void_p), ("output_count", c_int64), ("outputs", c_void_p)]


class Ode(Options):
    _fields_ = [("size", c_int64), ("count", c_int64), ("graph", POINTER(Graph)), ("component_count", c_int32),
                ("parameter_count", c_int32), ("y0", c_void_p), ("t_start", c_void_p), ("t_end", c_void_p),
                ("parameters", c_void_p), ("shared", c_int64), ("times", c_void_p), ("time_count", c_int64),
                ("tol", c_double), ("method", c_int32), ("has_stop", c_int32), ("has_lyapunov", c_int64)]


Update = CFUNCTYPE(c_int32, c_void_p, c_double)

_AT_TARGETS = [POINTER(Gravity), c_int64, c_void_p, c_void_p, c_int64, c_void_p, POINTER(Compute), c_void_p]
_PARTICLES = [POINTER(Flow), c_int64, c_void_p, c_void_p]
_SCENE = [POINTER(ThreebodySystem), POINTER(DivergenceSettings)]

# Arrays are void pointers here.
FUNCTIONS: dict[str, list[Any]] = {
    "info": [c_void_p, c_int64, POINTER(c_int64)],
    "threebody_defaults": [*_SCENE, POINTER(MapGrid)],
    "divergence_map": [*_SCENE, POINTER(MapGrid), POINTER(Compute), c_void_p, c_void_p],
    "divergence_map_part": [*_SCENE, POINTER(MapGrid), c_int64, c_int64, POINTER(Compute), c_void_p, c_void_p],
    "divergence_map_error": [*_SCENE, POINTER(MapGrid), c_void_p, c_int32, POINTER(Compute), c_void_p],
    "divergence_times_error": [*_SCENE, c_int64, c_void_p, c_void_p, c_int64, c_int32, POINTER(Compute), c_void_p],
    "divergence_times": [*_SCENE, c_int64, c_void_p, POINTER(Compute), c_void_p, c_void_p],
    "trajectory": [POINTER(ThreebodySystem), POINTER(Schedule), c_int32, c_double, POINTER(Compute),
                   c_void_p, c_void_p, c_void_p, POINTER(c_int64)],
    "nbody_defaults": [POINTER(Gravity)],
    "nbody_accelerations": [POINTER(Gravity), c_int64, c_void_p, c_void_p, POINTER(Compute), c_void_p],
    "nbody_accelerations_at": _AT_TARGETS,
    "nbody_potentials": _AT_TARGETS,
    "nbody_energy": [POINTER(Gravity), c_int64, c_int64, c_void_p, c_void_p, c_void_p, POINTER(Compute), c_void_p],
    "nbody_simulate": [POINTER(Gravity), c_int64, c_void_p, c_void_p, c_void_p, POINTER(Schedule), c_int32, c_double,
                       POINTER(Compute), c_void_p, c_void_p, c_void_p, POINTER(c_int64)],
    "nbody_collide": [POINTER(Gravity), c_int64, c_void_p, c_void_p, c_void_p, c_void_p, c_int32, POINTER(Schedule),
                      c_int32, c_double, POINTER(Compute), c_void_p, c_void_p, c_void_p, POINTER(c_int64), c_void_p,
                      POINTER(c_int64)],
    "linalg_solve": [POINTER(Matrix), c_void_p, c_void_p, POINTER(Solver), POINTER(Compute), c_void_p,
                     POINTER(SolveReport)],
    "linalg_prepare": [POINTER(Matrix), POINTER(Solver), POINTER(Compute), POINTER(c_int64)],
    "linalg_solve_prepared": [c_int64, c_void_p, c_void_p, POINTER(Compute), c_void_p, POINTER(SolveReport)],
    "linalg_precondition": [c_int64, c_int32, c_void_p, POINTER(Compute), c_void_p],
    "linalg_free": [c_int64],
    "heat_simulate": [POINTER(Rod), c_int64, c_void_p, POINTER(Schedule), POINTER(Solver), POINTER(Compute),
                      c_void_p, c_void_p, POINTER(c_int64), POINTER(c_int64)],
    "neighbors": [c_int32, c_int64, c_void_p, c_double, POINTER(Compute), c_void_p, c_void_p, c_int64],
    "poisson_solve": [POINTER(Poisson), POINTER(Solver), POINTER(Compute), c_void_p, c_void_p, c_void_p,
                      POINTER(SolveReport), POINTER(PoissonReport)],
    "poisson_assemble": [POINTER(Poisson), POINTER(Compute), c_void_p, c_void_p, c_void_p, c_int64, c_void_p],
    "interpolate": [c_int32, c_int64, c_void_p, c_void_p, c_void_p, c_int64, c_void_p, POINTER(Compute), c_void_p,
                    c_void_p],
    "poisson_interpolate": [POINTER(Poisson), c_void_p, c_void_p, c_int64, c_void_p, POINTER(Compute), c_void_p,
                            c_void_p],
    "triangulate": [c_int32, c_int64, c_void_p, c_void_p, POINTER(Compute), c_void_p, c_void_p, c_int64],
    "simplex_weights": [c_int32, c_int64, c_void_p, c_int64, c_void_p, POINTER(Compute), c_void_p, c_void_p],
    "simplex_slopes": [c_int32, c_int64, c_void_p, c_int64, c_void_p, c_void_p, POINTER(Compute), c_void_p],
    "poisson_conductivities": [POINTER(Poisson), POINTER(Compute), c_void_p, c_void_p],
    "simplex_loads": [c_int32, c_int64, c_void_p, c_int64, c_void_p, c_void_p, c_void_p, c_void_p, POINTER(Compute),
                      c_void_p, c_void_p],
    "simplex_stiffness": [c_int32, c_int64, c_void_p, c_int64, c_void_p, c_void_p, POINTER(Compute), c_void_p, c_void_p,
                          c_void_p, c_int64],
    "derivatives": [c_int32, c_int64, c_void_p, c_void_p, c_int32, POINTER(Compute), c_void_p, c_void_p, c_void_p,
                    c_int64, c_void_p],
    "diffusion_simulate": [POINTER(Poisson), c_void_p, c_void_p, c_void_p, POINTER(Schedule), POINTER(Compute),
                           c_void_p, c_void_p, POINTER(c_int64), c_void_p, POINTER(c_int64)],
    "vortex_velocities": [*_PARTICLES, c_int64, c_void_p, POINTER(Compute), c_void_p],
    "vortex_simulate": [*_PARTICLES, POINTER(Schedule), POINTER(Compute), c_void_p, c_void_p, POINTER(c_int64),
                        POINTER(c_double)],
    "vortex_vorticity": [*_PARTICLES, POINTER(Compute), c_void_p, c_void_p, c_void_p],
    "ensemble_simulate": [POINTER(Ensemble), POINTER(Compute), c_void_p, c_void_p, c_void_p, c_void_p],
    "ode_simulate": [POINTER(Ode), POINTER(Compute), c_void_p, c_void_p, c_void_p, c_void_p, c_void_p],
}
