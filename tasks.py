#!/usr/bin/env python3
"""Set up, build, try and test Motes. Each task installs what it needs."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from buildtools import environment, targets, wheels
from buildtools import platforms as other_platforms
from buildtools.environment import PYTHON, run, say, set_up
from buildtools.toolchain import BuildError, find_dotnet, output_of

# No build process may linger: it would hold the terminal's output open and disturb the benchmarks.
DOTNET_QUIET = {"MSBUILDDISABLENODEREUSE": "1", "UseSharedCompilation": "false"}
PYTEST = (str(PYTHON), "-m", "pytest", "--numprocesses=2", "--dist=loadfile")

# Without its slash, `dotnet format` would take a folder for a file, and check nothing.
CSHARP_FOLDERS = ("csharp/", "native_exports/", "tests_cs/")


def _install(wheel: Path | None = None) -> str:
    """Install a wheel, or else a fresh one, and return its path."""
    built = str(wheel or wheels.build())
    say(f"Installing the wheel into {environment.VENV.name}")
    run(PYTHON, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--force-reinstall", built)
    return built


def wheel(arguments: list[str]) -> None:
    """build this machine's wheel into dist/; with --all, or names such as win-x64, those for other platforms"""
    chosen = [targets.named(rid) for rid in (targets.TARGETS if arguments == ["--all"] else arguments)]
    if chosen:
        environment.set_up_cross_build()
    else:
        set_up(environment.BASE)
    for built in map(wheels.build, chosen) if chosen else [wheels.build()]:
        say(f"Built {built}")


def demo(arguments: list[str]) -> None:
    """compute the classic map into divergence_map.png; further arguments go to `motes map`"""
    set_up(environment.BASE)
    _install()
    run(PYTHON, "-m", "motes", "map", "--progress", *arguments)


def lint(arguments: list[str]) -> None:
    """run flake8, mypy, the .NET analyzers and dotnet format"""
    dotnet = find_dotnet().command

    def lint_csharp() -> None:
        output_of(dotnet, "build", "Motes.slnx", "--configuration", "Release", "--verbosity", "quiet")
        # The build has enforced the rules of style. The layout is left, and that needs no project to be compiled again.
        output_of(dotnet, "format", "whitespace", "--folder", "--verify-no-changes", "--include", *CSHARP_FOLDERS)

    with ThreadPoolExecutor() as pool:  # C# needs nothing that is still to be installed.
        csharp = pool.submit(lint_csharp)
        set_up(environment.TEST)
        say("Linting")
        run(PYTHON, "-m", "flake8")
        run(PYTHON, "-m", "mypy", "--strict")
        csharp.result()


def test(arguments: list[str]) -> None:
    """lint, run xunit and pytest, then the checked mode; --quick runs a sample; further arguments go to pytest"""
    if "--quick" in arguments:
        _test_quickly([argument for argument in arguments if argument != "--quick"])
        return
    set_up(environment.TEST, programs=("clang", "ffmpeg", "git", "llvm-objdump"))
    with ThreadPoolExecutor() as pool:  # Each of the two leaves a core idle for much of its time.
        building = pool.submit(wheels.build)
        lint([])
    built = _install(building.result())
    _run_xunit({})
    say("Running pytest")
    run(*PYTEST, "--durations=15", *arguments, env={"MOTES_TEST_WHEEL": built})
    if not arguments:
        _run_checked()


def _test_quickly(arguments: list[str]) -> None:
    set_up(environment.TEST)
    built = _install()
    say("Running the quick tests")
    run(*PYTEST, "--quiet", "-m", "quick", *arguments, env={"MOTES_TEST_WHEEL": built})


def _run_xunit(variables: dict[str, str], *options: str) -> None:
    say("Running xunit")
    run(find_dotnet().command, "test", "Motes.slnx", "--configuration", "Release", "--no-build", *options,
        env={"MOTES_TEST_PYTHON": str(PYTHON), **variables})


def _run_checked() -> None:
    say("Running the numerical tests in the checked mode, on AVX2 where the CPU has more")
    checked = {"MOTES_CHECKED": "1"}
    avx2 = {**checked, "DOTNET_EnableAVX512": "0"}
    # The tests that only compile a GPU's kernels run none, so the mode could find nothing in them.
    _run_xunit(avx2, "--filter", "FullyQualifiedName!~Compile")
    run(*PYTEST, "--quiet", "-m", "numerical and not long", env=avx2)

    def run_sizes(variables: dict[str, str]) -> None:
        run(PYTHON, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", "tests_py/kernels/test_sizes.py",
            env=variables)

    # One file keeps only one process busy, so the two other widths run side by side.
    with ThreadPoolExecutor() as pool:
        list(pool.map(run_sizes, (checked, {**checked, "DOTNET_EnableAVX2": "0"})))


def platforms(arguments: list[str]) -> None:
    """try the wheels on an older glibc, qemu, Wine, the newest Python, PoCL and ptxas; further arguments choose"""
    other_platforms.check(arguments)


def bench(arguments: list[str]) -> None:
    """measure the installed wheel beside its peers; further arguments go to `python -m benchmarks`"""
    set_up(environment.BENCH)
    environment.set_up_openblas()
    _install()
    run(PYTHON, "-m", "benchmarks", *arguments)


def trial(arguments: list[str]) -> None:
    """try the error estimates on random problems with known answers; further arguments go to `python -m trial`"""
    set_up(environment.TEST)
    _install()
    run(PYTHON, "-m", "trial", *arguments)


def main() -> None:
    tasks: dict[str, Callable[[list[str]], None]] = {
        task.__name__: task for task in (demo, test, lint, wheel, platforms, bench, trial)}
    listing = "\n".join(f"  {name:9} {task.__doc__}" for name, task in tasks.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"tasks:\n{listing}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    chosen = parser.parse_args()
    os.environ.update(DOTNET_QUIET)
    try:
        tasks[chosen.task](chosen.arguments)
    except BuildError as error:
        sys.exit(f"tasks.py: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
