"""The trial of `meshfree.solve_heat`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from motes import meshfree

from .clouds import Domain, draw_domain
from .fields import Case, draw_order
from .histories import draw_switching
from .manufactured import draw_manufactured
from .physical import PHYSICAL_SHARE, draw_physical
from .scoring import Outcome, log_uniform
from .separations import Floats
from .shapes import Blocks, Convex, Ring
from .spectral import Elements
from .statements import Field, Statement
from .walls import describe_walls, draw_walls

_MOST_POINTS = 1200


@dataclass(frozen=True)
class _Schedule:
    """The steps of a run, in the shape's own unit of time."""

    dt: float
    t_end: float
    save_every: int | None

    @staticmethod
    def draw(random: np.random.Generator, t_end: float) -> _Schedule:
        steps = round(log_uniform(random, 5, 100))
        last_share = 1 if random.random() < 0.7 else random.uniform(0.1, 0.9)
        save_every = None if random.random() < 0.55 else max(steps // int(random.choice([2, 4, 10, steps])), 1)
        return _Schedule(t_end / (steps - 1 + last_share), t_end, save_every)

    @property
    def steps(self) -> int:
        return int(np.ceil(round(self.t_end / self.dt, 6)))

    @property
    def kept_times(self) -> Floats:
        return np.append(self.dt * np.arange(0, self.steps, self.save_every or self.steps), self.t_end)

    def __str__(self) -> str:
        return f"{self.t_end / self.dt:.3g} steps to t = {self.t_end:.2g}, save_every={self.save_every}"


def try_diffusion(random: np.random.Generator) -> Outcome | None:
    case = draw_diffusion(random)
    return None if case is None else case.outcome()


def draw_diffusion(random: np.random.Generator) -> Case | None:
    domain = draw_domain(random, _MOST_POINTS)
    schedule = _Schedule.draw(random, log_uniform(random, 3e-3, 10))
    if not isinstance(domain.shape, Convex) and random.random() < PHYSICAL_SHARE:
        return _physical(random, domain, domain.shape, schedule)
    return _manufactured(random, domain, schedule)


def _manufactured(random: np.random.Generator, domain: Domain, schedule: _Schedule) -> Case:
    """Draw a field that decays or oscillates as a whole."""
    problem = draw_manufactured(random, domain)
    walls = draw_walls(random, list(domain.sides))
    exponent = random.choice([-1, 1j, -0.3 + 1j]) * log_uniform(random, 0.05, 10) / schedule.t_end

    def history(time: float) -> float:
        return float(np.exp(exponent * time).real)

    def source(points: Floats, time: float) -> Floats:
        rate = float((exponent * np.exp(exponent * time)).real)
        return rate * problem.u(points) - history(time) * problem.conduction(points)

    statement = Statement.draw(random, domain)
    data = {"u0": statement.field(problem.u, 1), "source": statement.changing_field(source, statement.rate_unit),
            "boundary": statement.boundary(walls, problem.wall_values, history)}
    truth = np.outer([history(time) for time in schedule.kept_times], problem.u(domain.points))
    description = f"{problem.description}, times exp({exponent:.2g} t), {describe_walls(walls)}"
    return _case(random, description, statement, schedule, data, problem.k, truth)


def _physical(random: np.random.Generator, domain: Domain, shape: Blocks | Ring, schedule: _Schedule) -> Case | None:
    """Draw a cold body whose source and walls are switched on together."""
    problem = draw_physical(random, domain, shape)
    switching = draw_switching(random, schedule.t_end)
    history = switching.history
    times = schedule.kept_times
    factors = np.array([history(time) for time in times])

    def responses(rates: Floats) -> Floats:
        return np.array([switching.response(rates, time) for time in times])

    def solve(elements: Elements, coordinates: Floats) -> Floats:
        return elements.transient(1 / times[1], responses, factors, coordinates)

    found = problem.truth(solve, layer=(min(problem.k.inside, 1) * times[1]) ** 0.5)
    if found is None:
        return None
    statement = Statement.draw(random, domain, problem.needs_functions)
    source = statement.field(problem.field(problem.source), statement.rate_unit)
    if not switching.is_sudden and problem.source.inside != 0:
        source = statement.changing_field(
            lambda points, time: history(time) * problem.source(problem.coordinates(points)), statement.rate_unit)
    boundary = statement.boundary(problem.walls, history=None if switching.is_sudden else history)
    data = {"u0": 0.0, "source": source, "boundary": boundary}
    return _case(random, f"{problem.description}, {switching.description}", statement, schedule, data,
                 problem.field(problem.k), *found)


def _case(random: np.random.Generator, description: str, statement: Statement, schedule: _Schedule,
          data: dict[str, Any], k: Field, truth: Floats, uncertainty: float = 0.0) -> Case:
    order = draw_order(random)
    arguments = {"points": statement.points, **data, "k": statement.field(k, statement.k_unit), "order": order,
                 "dt": schedule.dt / statement.rate_unit, "t_end": schedule.t_end / statement.rate_unit,
                 "save_every": schedule.save_every}
    return Case(f"order {order}; {statement.domain}; {description}; {schedule}; {statement}", meshfree.solve_heat,
                arguments, truth, uncertainty)
