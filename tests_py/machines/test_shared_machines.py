"""On a cluster: limits on the address space and the threads, forked workers, and refusals that come first."""

import os

import numpy as np
import pytest

import motes
from motes import meshfree, nbody
from motes._native import library
from tests_py.helpers.scenes import linux_only, posix_only


def under_limit(python, megabytes, script):
    return python(f"""
        import os, re, resource
        import numpy as np
        import motes
        resource.setrlimit(resource.RLIMIT_AS, ({megabytes} * 10**6,) * 2)

        def used():
            return int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
    """ + script, OPENBLAS_NUM_THREADS="1")


@linux_only
@pytest.mark.parametrize("megabytes", [2000, 8000, 100_000])
def test_motes_takes_a_gigabyte_and_its_heaps_growth_of_a_limited_address_space(python, megabytes):
    # The managed heap may grow with the limit, which shows only under the largest limit here.
    most_megabytes = {2000: 1000, 8000: 1000, 100_000: 100_000 / 16}[megabytes]
    taken, changed = under_limit(python, megabytes, """
        before = used()
        motes.nbody.plummer(30_000).simulate(steps=1, threads=64)
        motes.threebody.divergence_map(resolution=20, steps=999, threads=64)
        motes.nbody.plummer(9).simulate(steps=1, device="emulator")
        cloud = motes.meshfree.rectangle(1 / 300)
        motes.meshfree.solve_poisson(cloud, 1, motes.meshfree.Dirichlet(cloud.boundary, 0))
        taken = used() - before
        assert np.empty(10**8).size
        print(taken, os.popen("env").read().count("DOTNET_GCRegionRange"))
    """).split()
    assert float(taken) < most_megabytes and changed == "0"


@linux_only
@pytest.mark.parametrize("megabytes", [1200, 8000])
def test_sparse_factors_larger_than_the_managed_heap_fit_under_a_limit(python, megabytes):
    assert float(under_limit(python, megabytes, """
        from scipy import sparse
        line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(350, 350))
        A = sparse.kronsum(line, line) - 0.5 * sparse.eye(350**2)
        print(abs(motes.linalg.solve(A, A @ np.ones(350**2), threads=2).x - 1).max())
    """)) < 1e-9


@linux_only
@pytest.mark.parametrize("method", ["direct", "auto"])
def test_factors_that_do_not_fit_are_refused_and_leave_motes_working(python, method):
    assert under_limit(python, 2000, f"""
        from scipy import sparse
        line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(300, 300))
        A = (sparse.kronsum(line, line) - 0.5 * sparse.eye(300**2)).tocsr()
        motes.linalg.solve(line, np.ones(300), method="direct", threads=1)
        hoard = np.empty(int((1920 - used()) * 1e6), np.uint8)
        try:
            motes.linalg.solve(A, np.ones(300**2), method="{method}", threads=1)
        except motes.TooLargeError as error:
            print("ulimit -v" in str(error))
        del hoard
        print(abs(motes.linalg.solve(A, A @ np.ones(300**2), method="direct", threads=1).x - 1).max() < 1e-9)
    """).split() == ["True", "True"]


@linux_only
def test_a_banded_matrix_whose_ordering_fills_the_managed_heap_is_solved(python):
    assert float(under_limit(python, 3000, """
        from scipy import sparse
        A = sparse.diags([1.0, 1, 4, 1, 1.5], [-2, -1, 0, 1, 2], shape=(2_000_000,) * 2, format="csr")
        print(abs(motes.linalg.solve(A, A @ np.ones(2_000_000), method="direct", threads=2).x - 1).max())
    """)) < 1e-9


@linux_only
def test_the_longest_history_of_residuals_fits_under_a_limit(python):
    assert under_limit(python, 2000, """
        try:
            motes.linalg.solve([[1, 1 - 1e-9], [1 - 1e-9, 1]], [1, 0], method="jacobi", maxiter=10**7)
        except motes.ConvergenceError as error:
            print(len(error.solution.residuals))
    """) == "10000001"


@linux_only
def test_the_memory_guard_knows_the_limit(python):
    assert under_limit(python, 2000, """
        def run(every):
            return motes.heat.simulate(np.ones(10_000), dx=1, dt=1, steps=22_000, save_every=every)

        for started in range(2):
            try:
                run(1)
            except motes.TooLargeError as error:
                print(len(run(int(re.search(r"save_every=(\\d+)", str(error))[1])).times) > 5000)
    """).split() == ["True", "True"]


@linux_only
def test_too_low_a_limit_is_named_and_can_be_mended(python):
    assert under_limit(python, 2000, """
        hoard = np.empty(int((1800 - used()) * 1e6), np.uint8)
        try:
            motes.nbody.accelerations([[0, 0]], [1])
        except MemoryError as error:
            print("ulimit -v" in str(error) and "install" not in str(error))
        del hoard
        print(motes.nbody.accelerations([[0, 0], [1, 0]], [1, 1])[0, 0].round(9))
    """).split() == ["True", "1.0"]


@linux_only
@pytest.mark.parametrize("own, shared, threads, expected", [
    ("", "1", None, 1), ("", "1,4", None, 1), ("3", "1", None, 3), ("1", "", 4, 4), ("", "many", None, None),
    ("", "9999", None, None)])
def test_the_default_threads_follow_the_environment(python, own, shared, threads, expected):
    printed = python(f"""
        import glob, motes
        motes.nbody.plummer(20_000).simulate(steps=1, threads={threads})
        print(1 + [open(name).read() for name in glob.glob("/proc/self/task/*/comm")].count("Motes\\n"))
    """, MOTES_NUM_THREADS=own, OMP_NUM_THREADS=shared)
    assert int(printed) == (expected or len(os.sched_getaffinity(0)))


def test_the_variable_is_read_at_each_call(monkeypatch):
    nbody.accelerations([[0, 0]], [1])
    monkeypatch.setenv("MOTES_NUM_THREADS", "5")
    assert motes.info()["threads"] == 5
    monkeypatch.setenv("MOTES_NUM_THREADS", "-1")
    with pytest.raises(ValueError, match="MOTES_NUM_THREADS must be a whole number"):
        nbody.accelerations([[0, 0]], [1])


@posix_only
def test_workers_can_be_forked_after_all_that_does_not_compute(python):
    assert python("""
        import multiprocessing
        import motes

        def work(steps):
            return int(motes.threebody.divergence_map(resolution=1, steps=steps).steps[0, 0]), motes.info()

        facts = motes.info()
        motes.nbody.plummer(9)._repr_png_()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.map(work, [7]) == [(7, facts)])
    """) == "True"


@pytest.mark.parametrize("count, radius", [(100_000, 1), (1_000_000, 0.02)])
def test_too_many_neighbours_are_refused_before_they_are_counted(monkeypatch, count, radius):
    monkeypatch.setattr(motes._memory, "_free_under_ulimit", lambda: [8e9])
    monkeypatch.setattr(library, "call", None)
    with pytest.raises(motes.TooLargeError, match="pairs of neighbours.*lower the radius"):
        meshfree.neighbors(np.random.default_rng(0).random((count, 2)), radius)


@pytest.mark.parametrize("method", ["direct", "tree"])
def test_bodies_on_one_spot_are_refused_before_a_long_sum(method):
    """All pairs would take an hour."""
    p = np.random.default_rng(0).random((5_000_000, 3))
    p[7], p[-1] = (0.0, 1, 1), (-0.0, 1, 1)
    with pytest.raises(ValueError, match="bodies 7 and 4999999 are on one spot"):
        nbody.simulate(p, p, np.ones(len(p)), dt=1, steps=99, method=method)
