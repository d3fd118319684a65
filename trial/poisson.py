"""The trial of `meshfree.solve_poisson`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from motes import meshfree

from .clouds import Domain, draw_domain
from .fields import Case, draw_order
from .manufactured import draw_manufactured
from .physical import PHYSICAL_SHARE, draw_physical, plain_body
from .scoring import Outcome, log_uniform
from .separations import Floats
from .shapes import Blocks, Convex, Ring
from .spectral import Elements
from .statements import Field, Statement
from .walls import are_all_neumann, describe_walls, draw_walls

_MOST_POINTS = 2500


def try_poisson(random: np.random.Generator) -> Outcome | None:
    case = draw_poisson(random)
    return None if case is None else case.outcome()


def draw_poisson(random: np.random.Generator) -> Case | None:
    domain = draw_domain(random, _MOST_POINTS)
    if not isinstance(domain.shape, Convex) and random.random() < PHYSICAL_SHARE:
        return _physical(random, domain, domain.shape)
    return _manufactured(random, domain)


def _manufactured(random: np.random.Generator, domain: Domain) -> Case:
    problem = draw_manufactured(random, domain)
    walls = draw_walls(random, list(domain.sides))
    is_plain = problem.conductivity is None
    resonances = None
    if is_plain and not isinstance(domain.shape, Convex):
        resonances = plain_body(domain, domain.shape, walls).resonances
    c_text, c = _draw_c(random, resonances)
    truth = problem.u(domain.points)
    if c == 0 and are_all_neumann(walls):
        truth = truth - truth.mean()
    statement = Statement.draw(random, domain)
    return _case(random, f"{problem.description}, {describe_walls(walls)}, {c_text}", statement,
                 lambda points: problem.conduction(points) + c * problem.u(points),
                 statement.boundary(walls, problem.wall_values), c, problem.k, truth)


def _physical(random: np.random.Generator, domain: Domain, shape: Blocks | Ring) -> Case | None:
    problem = draw_physical(random, domain, shape)
    c_text, c = _draw_c(random, problem.resonances)

    # With c above zero the truth needs a direct solve, which takes many seconds if it varies along three axes.
    if c > 0 and len(problem.axes) == 3:
        return None
    is_floating = c == 0 and are_all_neumann(problem.walls)
    if is_floating:
        problem = problem.balanced()

    def solve(elements: Elements, coordinates: Floats) -> Floats:
        if not is_floating:
            return elements.steady(c, coordinates)
        u = elements.floating(coordinates)
        return np.asarray(u - u.mean())

    layer = (min(problem.k.inside, 1) / abs(c)) ** 0.5 if c else np.inf
    found = problem.truth(solve, layer)
    if found is None:
        return None
    statement = Statement.draw(random, domain, problem.needs_functions)
    f = problem.field(problem.source, factor=-1)
    return _case(random, f"{problem.description}, {c_text}", statement, f, statement.boundary(problem.walls), c,
                 problem.field(problem.k), *found)


def _draw_c(random: np.random.Generator, resonances: Callable[[], Floats] | None) -> tuple[str, float]:
    kind = random.choice(["zero", "negative", "positive", "resonant"], p=[0.55, 0.27, 0.08, 0.1])
    if kind == "zero":
        return "c = 0", 0.0
    if kind == "resonant" and resonances is not None:
        detuning = random.choice([-1, 1]) * log_uniform(random, 1e-3, 0.2)
        c = float(random.choice(resonances()) * (1 + detuning))
        return f"c = {c:.4g}, {detuning:+.2g} from a resonance", c
    c = -log_uniform(random, 1e-2, 1e6) if kind == "negative" else log_uniform(random, 0.1, 300)
    return f"c = {c:.3g}", c


def _case(random: np.random.Generator, description: str, statement: Statement, f: Field, boundary: list[Any],
          c: float, k: Field, truth: Floats, uncertainty: float = 0.0) -> Case:
    order = draw_order(random)
    arguments = {"points": statement.points, "f": statement.field(f, statement.rate_unit), "boundary": boundary,
                 "c": c * statement.rate_unit, "k": statement.field(k, statement.k_unit), "order": order}
    return Case(f"order {order}; {statement.domain}; {description}; {statement}", meshfree.solve_poisson, arguments,
                truth, uncertainty)
