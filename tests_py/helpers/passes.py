"""Systems whose bodies have a close pass at a chosen time."""

import numpy as np

from motes import nbody, orbits

# The units are au, years and solar masses.
G = 4 * np.pi**2
KM, KM_PER_SECOND = 1 / 1.496e8, 0.2108

MAP = dict(integrator="wisdom_holman", G=G)


def exactly(positions, velocities, masses, time, **law):
    run = nbody.simulate(positions, velocities, masses, dt=time, steps=1, integrator="adaptive", check=False, **law)
    return run.positions[-1], run.velocities[-1], masses


def pass_by_ceres(time_of_pass, asteroids):
    """A massless body passes 1,500 km from Ceres at 4 km/s."""
    speed, across = np.sqrt(G / 2.77), 4 / np.sqrt(2) * KM_PER_SECOND
    at_pass = [[0, 0, 0], [2.77, 0, 0], [2.77, 1500 * KM, 0]], [[0, 0, 0], [0, speed, 0], [across, speed, across]]
    x, v, masses = exactly(*at_pass, [1, 4.7e-10, 0], -time_of_pass, G=G)
    if not asteroids:
        return x, v, masses
    random = np.random.default_rng(0)
    angles = {name: random.uniform(0, 2 * np.pi, asteroids) for name in ("M", "Omega")}
    others = orbits.to_state(np.r_[1, np.zeros(asteroids)], a=random.uniform(2.1, 3.3, asteroids), inc=0.1, G=G,
                             **angles)
    return np.r_[x, x[0] + others[0][1:]], np.r_[v, v[0] + others[1][1:]], np.r_[masses, np.zeros(asteroids)]


def late_fly_by(distance):
    """A fast tracer passes a star at t = 3000, after some 500 orbits of its planet."""
    at_pass = [[0, 0, 0], [1, 0, 0], [distance, 0, 0]], [[0, 0, 0], [0, 1, 0], [0, 0, 40]]
    return exactly(*at_pass, [1, 1e-3, 0], -3000)
