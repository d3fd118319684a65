"""What the check of accuracy adds to the time of a call."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import motes
from motes import heat, meshfree, nbody, orbits, threebody, vortex

from .timing import Table, in_turns

# The check may add this share of a call's time, or this many seconds if that is more.
_ALLOWED_SHARE, _ALLOWED_SECONDS = 0.1, 0.25


def costs() -> Table:
    yield "Call", "Unchecked", "The check adds", "Of what is allowed"
    for name, call in _calls():
        best = _times(call)
        added = best["checked"] - best["unchecked"]
        allowed = max(_ALLOWED_SHARE * best["unchecked"], _ALLOWED_SECONDS)
        yield name, f"{best['unchecked']:.3g} s", f"{1e3 * added:.1f} ms", f"{added / allowed:.0%}"


def field_costs() -> Table:
    """The check of a field may at most double the time of its call."""
    yield "Call", "Unchecked", "Checked", "Times as long"
    for name, call in _field_calls():
        best = _times(call)
        yield (name, f"{1e3 * best['unchecked']:.1f} ms", f"{1e3 * best['checked']:.1f} ms",
               f"{best['checked'] / best['unchecked']:.2f}")


def _times(call: Callable[..., Any]) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", motes.AccuracyWarning)
        return in_turns({"unchecked": functools.partial(call, check=False, progress=False),
                         "checked": functools.partial(call, progress=False)}, 5)


def _field_calls() -> Iterator[tuple[str, Callable[..., Any]]]:
    """The data are functions, so the check also samples them between the points."""
    def wave(x: Any, y: Any) -> Any:
        return np.sin(3 * x) * np.cos(2 * y)

    for side in (21, 317):
        cloud = meshfree.rectangle(1 / (side - 1), jitter=0.25)
        walls = meshfree.Dirichlet(cloud.boundary, wave)
        for order in (2, 4):
            yield f"`solve_poisson`, {side**2:,} jittered points, order {order}", functools.partial(
                meshfree.solve_poisson, cloud, lambda x, y: -13 * wave(x, y), walls, order=order)
        yield f"`solve_heat`, {side**2:,} jittered points, 50 steps", functools.partial(
            meshfree.solve_heat, cloud, wave, walls, dt=1e-3, steps=50)

    for count, steps in ((100, 100), (100_000, 1000)):
        rod = np.sin(np.linspace(0, np.pi, count + 2)[1:-1])
        yield f"`heat.simulate`, {count:,} points, {steps:,} steps", functools.partial(
            heat.simulate, rod, dx=1 / (count + 1), dt=0.1 / steps, steps=steps)


def _calls() -> Iterator[tuple[str, Callable[..., Any]]]:
    simulate = functools.partial(functools.partial, nbody.simulate)
    three, nine = _planets(2), _planets(8)
    yield "Two planets, one step", simulate(*three, dt=0.01, steps=1)
    yield "Two planets, 100 orbits", simulate(*three, dt=0.005, t_end=600)
    yield "Two planets, 60 million steps", simulate(*three, dt=0.005, steps=6 * 10**7)
    system = threebody.System(three[2], three[0], three[1], G=1)
    yield "The same as a trajectory", functools.partial(threebody.trajectory, system, dt=0.005, steps=10**8,
                                                        integrator="leapfrog")
    yield "Eight planets, Wisdom-Holman", simulate(*nine, dt=0.3, steps=10**7, integrator="wisdom_holman")
    yield "The same with 1,000 asteroids", simulate(*_planets(8, 1000), dt=0.3, steps=10**5, integrator="wisdom_holman")
    yield "Two planets and 10,000 tracers", simulate(*_planets(2, 10_000), dt=0.005, steps=40_000)
    chaotic = nbody.plummer(16, seed=3)
    yield "16 chaotic stars, adaptive", simulate(*chaotic, dt=1, t_end=30, integrator="adaptive")
    yield "The same softened, leapfrog", simulate(*chaotic, dt=1e-3, t_end=200, softening=0.1)
    yield "1,024 stars, Hermite", simulate(*nbody.plummer(1024), dt=2, steps=1, integrator="hermite")
    yield "6,000 stars, one step", functools.partial(nbody.plummer(6000).simulate, steps=1)
    yield "100,000 stars in the tree, 24 steps", functools.partial(nbody.plummer(10**5).simulate, steps=24,
                                                                   method="tree")
    yield "A million stars in the tree, one step", functools.partial(nbody.plummer(10**6).simulate, steps=1,
                                                                     method="tree")
    points = 0.3 + 0.4 * np.random.default_rng(2).random((5, 2))
    yield "Five chaotic point vortices", functools.partial(vortex.simulate, points, 1, dt=2e-4, steps=50_000,
                                                           method="direct", core=0)
    yield "The same on the grid", functools.partial(vortex.simulate, points, 1, dt=2e-4, steps=2000)
    yield "The two patches", functools.partial(vortex.simulate, *vortex.two_patches(), dt=3.5 / 128, steps=4000)
    million = vortex.two_patches(1 / 3300)
    yield "A million vortex particles, ten steps", functools.partial(vortex.simulate, *million, dt=0.01, steps=10)
    yield "Their velocities", functools.partial(vortex.velocities, *million)


def _planets(count: int, asteroids: int = 0) -> tuple[Any, Any, Any]:
    """A star with well-spaced planets, and a belt of massless asteroids beyond them."""
    random = np.random.default_rng(0)
    masses = np.r_[1, np.full(count, 1e-5), np.zeros(asteroids)]
    axes = np.r_[1.6 ** np.arange(count), 1.6**count * random.uniform(1, 2, asteroids)]
    return *orbits.to_state(masses, a=axes, e=0.05, M=random.uniform(0, 2 * np.pi, len(axes))), masses
