"""``motes demo stability`` and ``motes demo scattering``."""

from __future__ import annotations

import argparse

import numpy as np

from .. import _demos
from . import _scenes
from ._simulate import simulate

_RESONANCES = ((5, 3), (2, 1), (7, 3), (5, 2))


def add_stability(parser: argparse.ArgumentParser) -> None:
    _demos.add_map_flags(parser, "stability", 160)
    parser.set_defaults(run=_stability)


def add_scattering(parser: argparse.ArgumentParser) -> None:
    _demos.add_map_flags(parser, "scattering", 400)
    parser.set_defaults(run=_scattering)


def _stability(options: argparse.Namespace) -> None:
    a, e = _demos.centres(7, 10, options), _demos.centres(0, 0.5, options)
    with _demos.picture(options.output, (8, 6.4)) as figure:
        fates = simulate(**_scenes.two_planets(a, e), escape=100, megno_limit=8, device=options.device,
                         threads=options.threads)
        print(fates)
        ax = fates.plot("megno", a, e, figure.add_subplot())
        ax.set(xlabel="Saturn's semi-major axis (au)", ylabel="Saturn's eccentricity")
        for outer, inner in _RESONANCES:
            ax.annotate(f"{outer}:{inner}", (_scenes.INNER_AXIS * (outer / inner)**(2 / 3), 0.5), (0, -28),
                        textcoords="offset points", ha="center", arrowprops={"arrowstyle": "-"})
        figure.suptitle("Where Saturn could orbit beside Jupiter: dark is regular")


def _scattering(options: argparse.Namespace) -> None:
    impact, phase = _demos.centres(-5, 8, options), _demos.centres(0, 2 * np.pi, options)
    with _demos.picture(options.output, (12, 5.4)) as figure:
        fates = simulate(**_scenes.binary_single(impact, phase), tol=1e-10, device=options.device,
                         threads=options.threads)
        print(fates)
        for what, ax in zip(("escaper", "time"), figure.subplots(1, 2)):
            fates.plot(what, impact, phase, ax).set(xlabel="impact parameter", ylabel="the binary's phase")
        figure.suptitle("Body 2 meets the binary of bodies 0 and 1")
