"""What spreading a map over Dask, or keeping a checkpoint, costs."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from motes.threebody import DivergenceMap, divergence_map

from .timing import Table, timed


def against_threads() -> Table:
    from distributed import Client, LocalCluster

    def measure(**how: Any) -> tuple[float, DivergenceMap]:
        return timed(lambda: divergence_map(resolution=680, progress=False, **how))

    with tempfile.TemporaryDirectory() as folder:
        runs = {"Two local threads": measure(threads=2),
                "The same with a checkpoint": measure(threads=2, checkpoint=Path(folder, "part"))}
        with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                          scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                          local_directory=folder) as cluster, Client(cluster) as client:
            runs["Two local threads beside the idle cluster"] = measure(threads=2)
            runs["Two fresh Dask workers of one thread"] = measure(executor=client)

    local_seconds, local = runs["Two local threads"]
    yield "680 × 680 pixels", "Seconds", "Speed", "Identical"
    for name, (seconds, result) in runs.items():
        same = np.array_equal(result, local)
        yield name, f"{seconds:.1f}", f"{local_seconds / seconds:.2f}×", "yes" if same else "no"
