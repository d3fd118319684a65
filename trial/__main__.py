"""Runs the trial and prints its shares."""

from __future__ import annotations

import argparse

from .scoring import Outcome, Shares
from .subjects import SUBJECTS, try_cases

_HEADINGS = "Subject", "Cases", "Wrong", "Silent", "False alarms", "Well estimated"


def main() -> None:
    parser = argparse.ArgumentParser(prog="tasks.py trial", description="Try the error estimates on random problems.")
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("--subject", action="append", choices=SUBJECTS, help="try only this one; may be repeated")
    parser.add_argument("--cases", type=int, default=200, help="for each subject (default: %(default)s)")
    parser.add_argument("--misses", action="store_true", help="also list the cases that were judged badly")
    options = parser.parse_args()
    _print_row(*_HEADINGS)
    for subject in options.subject or SUBJECTS:
        outcomes = try_cases(subject, options.seed, options.cases)
        shares = Shares.of(list(outcomes.values()))
        _print_row(subject, str(len(outcomes)), *(f"{share:.1%}" for share in vars(shares).values()))
        if options.misses:
            _print_misses(outcomes)


def _print_row(subject: str, *cells: str) -> None:
    print(f"{subject:16}" + "".join(f"{cell:>16}" for cell in cells), flush=True)


def _print_misses(outcomes: dict[int, Outcome]) -> None:
    for number, outcome in outcomes.items():
        if outcome.is_silent:
            fault = "silent"
        elif outcome.is_false_alarm:
            fault = "false alarm"
        elif outcome.is_judged and not outcome.is_well_estimated:
            fault = "badly estimated"
        else:
            continue
        estimate = "none" if outcome.estimate is None else f"{outcome.estimate:.1e}"
        print(f"    case {number} is {fault}: true {outcome.true_error:.1e}, estimate {estimate}; "
              f"{outcome.description}")


if __name__ == "__main__":
    main()
