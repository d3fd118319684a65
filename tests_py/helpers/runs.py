"""Runs in time of about half a second each, for the tests that interrupt them."""

import functools

import numpy as np

from motes import heat, nbody, vortex

_STARS, _ROD = nbody.plummer(300), np.random.default_rng(0).random(50_000)
_BINARY = [[0, 0], [1, 0], [1e4, 0]], [[0, 0], [0, 0.1], [0, 0]], [1, 1, 0]

RUNS = {
    "leapfrog": functools.partial(_STARS.simulate, dt=1e-3, t_end=12.0005, save_every=777),
    "rk4 in the tree": functools.partial(nbody.plummer(3000).simulate, steps=40, integrator="rk4", method="tree"),
    "adaptive": functools.partial(nbody.simulate, *_BINARY, dt=-700, steps=5, save_every=2, integrator="adaptive"),
    "adaptive in single": functools.partial(_STARS.simulate, t_end=10, save_every=256, integrator="adaptive",
                                            precision="single"),
    "pic": functools.partial(vortex.simulate, *vortex.two_patches(), dt=0.02, steps=600, save_every=70, domain=None),
    "thomas": functools.partial(heat.simulate, _ROD, dx=1, dt=0.5, t_end=2500.25, save_every=999),
    "cg": functools.partial(heat.simulate, _ROD, dx=1, dt=0.5, steps=400, solver="cg", scheme="crank_nicolson"),
    "multigrid": functools.partial(heat.simulate, _ROD, dx=1, dt=50, steps=60, solver="auto", preconditioner="amg"),
}
