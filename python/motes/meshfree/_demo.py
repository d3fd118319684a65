"""``motes demo poisson``."""

from __future__ import annotations

import argparse

import numpy as np

from .. import _demos
from ._cases import TITLES, case, relative_error
from ._shapes import rectangle
from ._solve import solve_poisson

_SIDES = np.array([21, 41, 81, 161])
_DRAWN = 81


def add(parser: argparse.ArgumentParser) -> None:
    parser.description = "Solve three test cases on jittered clouds, and draw them, their errors and their convergence."
    _demos.add_picture_output(parser, "poisson")
    _demos.add_compute(parser)
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> None:
    spacings = 1 / (_SIDES - 1)
    with _demos.picture(options.output, (17, 7.4)) as figure:
        grid = figure.add_gridspec(2, 4)
        chart = figure.add_subplot(grid[:, 3])
        for column, (name, title) in enumerate(TITLES.items()):
            errors = []
            for side, spacing in zip(_SIDES, spacings):
                cloud = rectangle(spacing, jitter=0.25)
                exact, f, boundary, c = case(name, cloud)
                result = solve_poisson(cloud, f, boundary, c=c, device=options.device, threads=options.threads)
                errors.append(relative_error(result.u, exact))
                if side == _DRAWN:
                    result.plot(figure.add_subplot(grid[0, column])).set_title(f"{name}: {title}")
                    result.plot(figure.add_subplot(grid[1, column]), values=result.u - exact, label="error").set_title(
                        f"{side}² points: relative error {errors[-1]:.1e}")
            order = np.polyfit(np.log(spacings), np.log(errors), 1)[0]
            verdict = "exact but for the solver's tolerance" if name == "I" else f"order {order:.2f}"
            chart.loglog(spacings, errors, "o-", label=f"{name}: {verdict}")
            print(f"Case {name}: {', '.join(f'{error:.1e}' for error in errors)}; {verdict}")
        chart.set(xlabel="spacing", ylabel="relative L2 error", title="Convergence")
        chart.set_xticks(spacings, [f"1/{side - 1}" for side in _SIDES])
        chart.set_xticks([], minor=True)
        chart.legend(loc="center", fontsize="small")
