"""Runs the benchmarks and prints a Markdown table for each."""

from __future__ import annotations

import argparse

import motes

from . import (calls, chart, checks, cluster, ensemble, linear, maps, meshes, meshfree, methods, nbody, ode,
               passes, specialists, vortex)

BENCHMARKS = {"map": maps.against_peers, "threads": maps.scaling, "calls": calls.overheads,
              "methods": methods.speeds, "cluster": cluster.against_threads,
              "stability": ensemble.stability, "triples": ensemble.free_fall, "ensembles": ensemble.scaling,
              "ode": ode.against_heyoka, "odecalls": ode.costs,
              "pairs": nbody.all_pairs, "few": nbody.few_bodies, "tree": nbody.tree,
              "planets": specialists.planets, "hermite": specialists.clusters,
              "fmm": specialists.multipoles, "sweep": specialists.sweep, "contacts": specialists.contacts,
              "passes": passes.cluster, "freefall": passes.free_fall,
              "sparse": linear.sparse, "multigrid": linear.multigrid, "hard": linear.hard,
              "dense": linear.dense, "heat": linear.heat,
              "poisson": meshfree.against_numpy, "stages": meshfree.stages, "orders": meshfree.against_rbf,
              "steps": meshfree.heat_steps, "meshes": meshes.errors_and_times,
              "vortex": vortex.against_peers, "growth": vortex.growth, "checks": checks.costs,
              "fields": checks.field_costs}
ON_REQUEST = {"full": maps.full_size, "truth": methods.against_scipy, "collapse": specialists.collapse,
              "chart": chart.draw}


def main() -> None:
    known = {**BENCHMARKS, **ON_REQUEST}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)} (default: {' '.join(BENCHMARKS)})")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - known.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    print("Motes {version}, {runtime}, {simd}, {threads} threads".format(**motes.info()))
    for name in names:
        print(f"\n## {name}\n")
        for number, row in enumerate(known[name]()):
            print(f"| {' | '.join(row)} |" + ("\n" + "| --- " * len(row) + "|" if number == 0 else ""), flush=True)


if __name__ == "__main__":
    main()
