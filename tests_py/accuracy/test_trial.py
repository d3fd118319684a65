"""A small, fixed sample of the trial, and the truth that it rests on."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from trial.gravity import draw_problem
from trial.scoring import Shares
from trial.separations import separation_error
from trial.subjects import try_cases


@pytest.mark.parametrize("subject, seed, cases", [
    pytest.param("few_bodies", 0, 100, marks=pytest.mark.quick), ("trajectories", 0, 100), ("clusters", 0, 25),
    ("point_vortices", 0, 25), ("patches", 0, 25), ("rods", 0, 100), ("diffusion", 0, 25),
    # A few stretched clouds in space take seconds each, and seed 0 begins with one.
    ("poisson", 2, 25)])
def test_wrong_answers_are_loud_and_right_ones_quiet(subject, seed, cases):
    shares = Shares.of(list(try_cases(subject, seed=seed, count=cases).values()))
    assert shares.wrong >= 0.2
    assert shares.silent <= 0.01 and shares.false_alarms <= 0.05 and shares.well_estimated >= 0.9


def by_scipy(problem):
    """The problem is first scaled to units near 1, so that one absolute tolerance suits all of it."""
    length = np.ptp(problem.positions, axis=0).max()
    pulls = problem.G * problem.masses * problem.t_end**2 / length**3

    def rates(time, state):
        x, v = state.reshape(2, -1, 3)
        offsets = x - x[:, None]
        cubes = ((offsets**2).sum(axis=2) + np.eye(len(x))) ** 1.5
        return np.r_[v, (offsets * (pulls / cubes)[..., None]).sum(axis=1)].ravel()

    start = np.r_[problem.positions, problem.velocities * problem.t_end].ravel() / length
    end = solve_ivp(rates, (0, 1), start, method="DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    return length * end.reshape(2, -1, 3)[0]


def test_the_truth_of_gravity_agrees_with_scipy():
    problems = [draw_problem(np.random.default_rng(seed), count=2 + seed % 5) for seed in range(20)]
    short = [problem for problem in problems if abs(problem.t_end) < 5 * problem.period]
    assert len(short) >= 5
    assert max(separation_error(problem.end(tol=1e-16), by_scipy(problem)) for problem in short) < 1e-7
