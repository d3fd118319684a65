"""The ``motes`` command."""

from __future__ import annotations

import argparse
import json
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ._info import info
from ._version import __version__
from .ensemble import _demo as ensembles
from .heat import _demo as heat
from .meshfree import _demo as poisson
from .nbody import _demo as galaxies
from .ode import _demo as pendulum
from .threebody import _commands
from .vortex import _demo as vortex


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations, since a later flag could make one ambiguous.
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")


def _print_info(options: argparse.Namespace) -> None:
    facts = info()
    if options.json:
        print(json.dumps(facts))
        return
    for name, value in facts.items():
        for label, text in value.items() if isinstance(value, dict) else [(name, value)]:
            print(f"{label + ':':10}{', '.join(text) if isinstance(text, list) else text}")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="motes", description="Fast particle simulation. The library is `import motes`.")
    parser.add_argument("--version", action="version", version=f"motes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _commands.add_map(commands.add_parser("map", help="compute a three-body divergence map"))
    _commands.add_zoom(commands.add_parser("zoom", help="zoom into a divergence map, as a video or as pictures"))
    demos = commands.add_parser("demo", help="run a ready example and draw it").add_subparsers(
        dest="name", required=True, metavar="NAME")
    galaxies.add(demos.add_parser("galaxies", help="two galaxies merge, as a video"))
    heat.add(demos.add_parser("heat", help="heat spreads along a rod, and the solvers are compared"))
    pendulum.add(demos.add_parser("pendulum", help="a divergence map of the double pendulum, from its equations"))
    poisson.add(demos.add_parser("poisson", help="three meshfree test cases, their errors and their convergence"))
    ensembles.add_scattering(demos.add_parser("scattering", help="a star meets a binary: which of the three leaves"))
    ensembles.add_stability(demos.add_parser("stability", help="a map of chaos for two planets, with its resonances"))
    vortex.add(demos.add_parser("vortex", help="two vortex patches merge, as a video"))
    describe = commands.add_parser("info", help="describe this installation and machine")
    describe.add_argument("--json", action="store_true", help="print one JSON object")
    describe.set_defaults(run=_print_info)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"motes: warning: {text}", file=sys.stderr)
            options.run(options)
    except (ValueError, TypeError, RuntimeError, MemoryError, OSError, ImportError) as error:
        print(f"motes {options.command}: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, (ValueError, TypeError)) else 1
    except KeyboardInterrupt:
        print(f"motes {options.command}: interrupted", file=sys.stderr)
        return 130
    return 0
