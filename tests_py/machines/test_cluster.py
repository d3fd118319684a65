"""Executors, and a real Dask cluster of processes on the loopback interface."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import motes
from motes._batch import failures
from motes._cli import main
from motes.threebody import divergence_map, divergence_times, zoom
from motes.threebody._pixels import Pixels
from tests_py.helpers.scenes import BRIEF, Stop, import_or_skip, posix_only

distributed = import_or_skip("distributed")

# With one failed pixel.
MAP = dict(resolution=(122, 94), axes=("x1", "z1"))


@pytest.fixture(scope="module")
def local():
    return divergence_map(**MAP)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")))
    with cluster, distributed.Client(cluster) as client:
        yield client


def assert_identical(a, b):
    assert np.array_equal(a.steps, b.steps) and np.array_equal(a.failed, b.failed) and a.failed.sum() == 1
    assert a.error == b.error


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.futures, self.most_in_flight, self.pixels = [], 0, 0

    def submit(self, function, tile, compute, known):
        self.most_in_flight = max(self.most_in_flight, 1 + sum(not future.done() for future in self.futures))
        if isinstance(tile, Pixels):
            self.pixels += tile.count if known is None else np.sum(known == -1)
        self.futures.append(super().submit(function, tile, compute, known))
        return self.futures[-1]


def test_tiles_in_flight_are_bounded_and_progress_rises(local):
    seen = []
    with Counting() as pool:
        assert_identical(divergence_map(executor=pool, progress=seen.append, **MAP), local)
    assert len(pool.futures) > 8 and 2 <= pool.most_in_flight <= 4 and pool.pixels == local.steps.size
    assert len(seen) > 4 and seen == sorted(seen) and seen[-1] == 1


def test_a_process_pool_computes_maps_and_points(local):
    points = np.stack(np.meshgrid(local.x, local.y[45:49]), axis=-1).reshape(-1, 2)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_identical(divergence_map(executor=pool, **MAP), local)
        assert np.array_equal(divergence_times(points, axes=MAP["axes"], executor=pool), local.steps[45:49].ravel())
        assert divergence_times([], executor=pool).steps.shape == (0,)


@pytest.mark.parametrize("begin_here", [True, False])
def test_checkpoints_pass_between_a_cluster_and_this_process(local, client, tmp_path, begin_here):
    def stop(fraction):
        if fraction > 0.3:
            raise Stop

    with pytest.raises(Stop):
        divergence_map(executor=None if begin_here else client, threads=1, checkpoint=tmp_path / "part", progress=stop,
                       **MAP)
    with Counting() as pool:
        assert_identical(divergence_map(executor=pool, checkpoint=tmp_path / "part", **MAP), local)
    assert 0 < pool.pixels < 0.71 * local.steps.size


def test_dask_gives_the_local_result_and_uses_every_worker(local, client):
    before = tasks_run(client)
    assert_identical(divergence_map(executor=client, **MAP), local)
    assert all(count > before[worker] for worker, count in tasks_run(client).items())


def test_a_workers_error_arrives_as_itself(client):
    with pytest.raises(motes.DeviceError, match="cuda:99"):
        divergence_map(executor=client, device="cuda:99", **MAP)


def test_a_zoom_runs_on_dask(client):
    settings = dict(BRIEF, frames=2, resolution=9)
    assert np.array_equal(list(zoom((1, 2), executor=client, **settings)), list(zoom((1, 2), **settings)))


def test_the_command_line_reaches_a_scheduler(local, client, tmp_path):
    before = sum(tasks_run(client).values())
    assert main([*"map --resolution 122 94 --axes x1 z1 --scheduler".split(), client.scheduler.address,
                 "-o", str(tmp_path / "map.npz")]) == 0
    assert_identical(motes.load(tmp_path / "map.npz"), local)
    assert sum(tasks_run(client).values()) > before


@posix_only
def test_a_worker_killed_midway_changes_nothing(local, client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill(fraction):
        if 0.05 < fraction < 1 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert_identical(divergence_map(executor=client, progress=kill, **MAP), local)
    assert not victims


def once_under_way(action):
    """A progress callback that acts once, after some of the work."""
    actions = [action]

    def act(fraction):
        if 0.05 < fraction < 1 and actions:
            actions.pop()()

    return act


def test_a_closed_client_is_explained(client):
    second = distributed.Client(client.scheduler.address, set_as_default=False)
    for progress in (once_under_way(second.close), None):
        with pytest.raises(RuntimeError, match="client is closed.*checkpoint"):
            divergence_map(executor=second, progress=progress, **MAP)


def test_a_task_that_kills_workers_is_explained_and_keeps_its_details(client):
    error = distributed.KilledWorker("tile", type("Worker", (), {"address": "there"}), 3)
    clearer = failures.explained(error, failures.cause_of(error, client))
    assert isinstance(clearer, distributed.KilledWorker) and clearer.task == "tile"
    assert "lack of memory" in str(clearer) and "checkpoint" in str(clearer)


def test_a_pool_that_is_shut_down_or_broken_is_explained():
    pool = ThreadPoolExecutor(1)
    with pytest.raises(RuntimeError, match="shut down.*checkpoint"):
        divergence_map(executor=pool, progress=once_under_way(pool.shutdown), **MAP)
    with ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as pool:
        with pytest.raises(BrokenExecutor, match="could not start.*checkpoint") as caught:
            divergence_map(executor=pool, **MAP)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, BrokenExecutor) and str(copy) == str(caught.value)


def test_last_tiles_that_a_shutdown_cancels_do_not_hang_the_call():
    class Cancelling(ThreadPoolExecutor):
        """Does to each task what ``shutdown(cancel_futures=True)`` does to those that wait."""

        def submit(self, *arguments):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(CancelledError, match="shut down"):
        divergence_map(executor=Cancelling(1), resolution=2)


def test_cancelled_tasks_are_explained_and_the_checkpoint_resumes(local, client, tmp_path):
    def cancel_all(fraction):
        """A restart does this to the tasks. A real one now and then hangs within Dask, whatever its tasks are."""
        if fraction > 0.05:
            client.cancel([distributed.Future(key, client) for key in list(client.futures)])

    with pytest.raises(CancelledError, match=r"client\.restart\(\).*resumes from that checkpoint"):
        divergence_map(executor=client, checkpoint=tmp_path / "part", progress=cancel_all, **MAP)
    with Counting() as pool:
        assert_identical(divergence_map(executor=pool, checkpoint=tmp_path / "part", **MAP), local)
    assert 0 < pool.pixels < 0.95 * local.steps.size
