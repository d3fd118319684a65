"""Equations on every device and executor, their input, their files and their pictures."""

import ctypes
import dataclasses
import functools
import multiprocessing
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.linalg import expm

import motes
from benchmarks.timing import peak_memory
from motes import _cli, ode
from motes._native import abi, library
from motes._tracing import Operation
from motes.ode import _jobs
from tests_py.helpers.equations import PENDULUMS, each_integrator, lorenz, oscillator, same_solutions
from tests_py.helpers.scenes import import_or_skip, linux_only, posix_only

pytestmark = pytest.mark.numerical

TWINS = dict(f=lorenz, y0=[1, 1, 20], args=(np.linspace(10, 60, 90),), t_end=10, shift=1e-3, threshold=1)


@each_integrator
def test_a_system_depends_neither_on_its_neighbours_nor_on_the_threads(integrator, monkeypatch):
    whole = ode.simulate(**PENDULUMS, integrator=integrator, threads=2)
    assert 10 < np.count_nonzero(whole.status) < 50
    rows, columns = np.unravel_index(np.random.default_rng(0).permutation(63)[:61], (9, 7))
    picked = dict(y0=PENDULUMS["y0"][rows, 0], args=(PENDULUMS["args"][0][columns],), t_end=PENDULUMS["t_end"][columns])
    for name, values in ode.simulate(**{**PENDULUMS, **picked}, integrator=integrator, threads=1)._arrays().items():
        np.testing.assert_array_equal(values, whole._arrays()[name][... if name == "times" else (rows, columns)])

    monkeypatch.setattr(_jobs, "_MOST_COPIED_BYTES", 1000)
    fractions = []
    same_solutions(ode.simulate(**PENDULUMS, integrator=integrator, threads=3, progress=fractions.append), whole)
    assert fractions == sorted(fractions) and fractions[-1] == 1


@each_integrator
def test_times_leave_the_end_as_it_is(integrator):
    dense, plain = (ode.simulate(**{**PENDULUMS, "times": times}, integrator=integrator)
                    for times in (np.linspace(0, 8, 300), None))
    same_solutions(dataclasses.replace(dense, history=None), plain)
    finished = dense.status[:, -1] == ode.Status.FINISHED
    assert np.array_equal(dense.history.y[finished, -1, -1], dense.y[finished, -1])


@pytest.mark.parametrize("integrator, device", [("taylor", "emulator"), ("dop853", ["emulator", "cpu"])], ids=str)
def test_the_gpu_kernels_agree(integrator, device):
    gpu, cpu = (ode.simulate(**PENDULUMS, integrator=integrator, device=each) for each in (device, "cpu"))
    same_solutions(gpu, cpu, 1e-7)


def test_executors_get_the_graph_and_not_the_function():
    distributed = import_or_skip("distributed")

    def unpicklable(t, y, damping, lock=threading.Lock()):
        return PENDULUMS["f"](t, y, damping)

    scene, expected = {**PENDULUMS, "f": unpicklable}, ode.simulate(**PENDULUMS)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        same_solutions(ode.simulate(**scene, executor=pool), expected)
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        same_solutions(ode.simulate(**scene, executor=client), expected)
        same_solutions(ode.divergence_times(**TWINS, executor=client), ode.divergence_times(**TWINS))


def test_an_interrupted_call_resumes(tmp_path, monkeypatch):
    calls, plain = [], library.call

    def interrupted_once(name, problem, *rest):
        calls.append(np.count_nonzero(rest[1][:, 0] < 0))
        if len(calls) == 3:
            raise KeyboardInterrupt
        plain(name, problem, *rest)

    expected, file = ode.simulate(**PENDULUMS), tmp_path / "part"
    monkeypatch.setattr(_jobs, "_MOST_COPIED_BYTES", 1000)
    monkeypatch.setattr(library, "call", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        ode.simulate(**PENDULUMS, checkpoint=file)

    # Another function with the same graph resumes the work.
    same_solutions(ode.simulate(**{**PENDULUMS, "f": lambda *args: PENDULUMS["f"](*args)}, checkpoint=file), expected)
    assert calls[0] and calls[3:5] == [0, 0] and sum(calls) - calls[2] == 63
    for change, name in ((dict(f=oscillator), "equations"), (dict(stop=None), "equations"), (dict(args=(0.1,)), "args"),
                         (dict(times=[1, 2]), "times"), (dict(tol=1e-9), "tol"), (dict(t_start=-1), "t_start")):
        with pytest.raises(ValueError, match=f"other settings: {name} is"):
            ode.simulate(**{**PENDULUMS, **change}, checkpoint=file)


def test_long_histories_go_through_checkpoints_and_executors_in_small_parts(tmp_path):
    scene = dict(f=oscillator, y0=[1, 0], args=(np.linspace(1, 2, 5),), t_end=1, times=np.linspace(0, 1, 100_000))
    with ThreadPoolExecutor(1) as pool:
        first = ode.simulate(**scene, checkpoint=tmp_path / "part", executor=pool)
    same_solutions(ode.simulate(**scene, checkpoint=tmp_path / "part", device="cuda:99", executor=pool), first)


@posix_only
@each_integrator
def test_ctrl_c_stops_a_single_long_system(integrator):
    def press(fraction):
        signal.raise_signal(signal.SIGINT)

    ode.simulate(oscillator, [1, 0], t_end=1, args=(1,), integrator=integrator)
    with pytest.raises(KeyboardInterrupt):
        ode.simulate(oscillator, [1, 0], t_end=5e8, args=(1,), integrator=integrator, progress=press)
    for thread in threading.enumerate():
        if thread.name == "motes":
            thread.join(5)
            assert not thread.is_alive()


@linux_only
def test_memory_is_the_results_even_where_the_input_broadcasts():
    used = peak_memory("y = numpy.random.rand(1500, 1, 4).astype('f4'); k = numpy.random.rand(1000); "
                       "f = lambda t, y, k: k * y; motes.ode.simulate(f, y[0], t_end=1, args=(1,))",
                       "r = motes.ode.divergence_times(f, y, t_end=0, args=(k,), shift=1e-3, threshold=1)")
    assert 0 < used - 1.5e6 * 16 < 100e6


def test_a_result_that_cannot_fit_is_refused():
    with pytest.raises(motes.TooLargeError, match="systems at a time would fit"):
        ode.simulate(oscillator, [1, 0], t_end=1, args=(np.ones(10**6),), times=np.linspace(0, 1, 10**6))


def with_direction(t, y, frequency):
    return y[0]


with_direction.direction = -1


@pytest.mark.quick
@pytest.mark.parametrize("change, text", [
    (dict(y0=[[1, 0], [np.nan, 0]]), "y0 must be finite, but system 1 has nan"),
    (dict(y0=1), r"y0 must have shape \(..., d\)"), (dict(y0=np.ones(1001)), "from 1 to 1,000"),
    (dict(y0=[1j, 0]), "real and the imaginary part"), (dict(args=(1j,)), r"args\[0\] must be real"),
    (dict(y0=np.ones((3, 2)), t_end=[1, 2]), r"\(3,\) in y0, \(2,\) in t_end"),
    (dict(y0=np.ones((3, 2)), args=(np.eye(2),)), r"args\[0\] does not broadcast.*functools.partial"),
    (dict(args=([1, np.nan],)), r"args\[0\] must be a number, but system 1 has nan"),
    (dict(args=2.0), r"args must be a tuple, such as \(k,\)"), (dict(args=()), r"f must take the arguments \(t, y\)"),
    (dict(y0=[1, 0, 0]), "f must return 3 numbers.*but returned 2"), (dict(f=None), "f must be a function"),
    (dict(f=lambda t, y, k: None), "but returned None"), (dict(stop=lambda t, y, k: y), "stop must return one number"),
    (dict(stop=[with_direction]), "stop must be one function"), (dict(stop=with_direction), "stop.direction"),
    (dict(stop=lambda t, y, k: t > 1 and y[0] > 0), "stop cannot be traced"),
    (dict(times=[0, 1, 0.5]), "rising or in falling order"), (dict(times=[0, 1.5]), "outside every system's run.*1.5"),
    (dict(times=[1.5], t_start=[0, 2], t_end=[1, 3]), "outside every system's run"),
    (dict(t_end=np.inf), "t_end must be finite"), (dict(tol=0), "tol"), (dict(integrator="rk45"), "integrator")])
def test_bad_input_is_named(change, text):
    with pytest.raises((ValueError, TypeError), match=text):
        ode.simulate(**{**dict(f=oscillator, y0=[1, 0], t_end=1, args=(1,)), **change})


@pytest.mark.parametrize("change, text", [
    (dict(shift=[1, 2]), r"shift must have shape \(..., 3\)"), (dict(shift=np.inf), "shift must be finite"),
    (dict(threshold=0), "threshold must be from"), (dict(threshold=[1, 2]), r"args\[0\] does not broadcast")])
def test_bad_twins_are_named(change, text):
    with pytest.raises(ValueError, match=text):
        ode.divergence_times(**{**TWINS, **change})


@pytest.mark.parametrize("y0, p", [(np.ones(3), [10, 28, 8 / 3]), (np.ones((3, 3)), np.arange(3)),
                                   (np.ones(3), np.ones((50, 3)))])
@pytest.mark.parametrize("f", [lambda t, y, p: (p[0] * y[0], p[1], p[2]), lambda t, y, p: [each for each in p],
                               lambda t, y, p: y * (p @ y), lambda t, y, p: y * len(p),
                               lambda t, y, p: y * np.polyval(p, t), lambda t, y, p: np.cross(p, y)])
def test_a_vector_of_three_parameters_is_not_taken_for_three_systems(f, y0, p):
    with pytest.raises(ValueError, match=r"(?s)f uses args\[0\] as an array.*functools.partial"):
        ode.simulate(f, y0, t_end=1, args=(p,))


def test_a_matrix_among_the_arguments_is_doubted_and_a_bound_one_is_right():
    def linear(t, y, A):
        return np.dot(A, y)

    matrix = np.array([[-1, 2], [-3, 0.5]])
    with pytest.warns(UserWarning, match=r"f would also accept args\[0\] as an array"):
        ode.simulate(linear, [1, 2], t_end=1, args=(matrix,))
    result = ode.simulate(functools.partial(linear, A=matrix), [1, 2], t_end=1)
    np.testing.assert_allclose(result.y, expm(matrix) @ [1, 2], rtol=1e-9)


def test_arguments_of_every_kind_reach_both_functions():
    def decay(t, y, form, order, unused, tau, is_on, level):
        return np.where(is_on, -sum(form(y) for _ in range(order)) / tau, 0)

    args = (abs, 2, [1, 2, 3], [2, np.inf, 2], np.array([True, True, False]), 0.5)
    result = ode.simulate(decay, [1], t_end=9, args=args, stop=lambda t, y, *args: y[0] - args[-1])
    np.testing.assert_allclose(result.time, [np.log(2), 9, 9], rtol=1e-9)


@pytest.mark.parametrize("shape", [(), (0,), (5,), (4, 5), (0, 5), (2, 1, 5)])
def test_any_shape_runs_plots_and_is_saved(shape, tmp_path):
    x = np.random.default_rng(0).uniform(0.5, 3, shape)
    solution = ode.simulate(**{**PENDULUMS, "y0": [0, 1], "args": (x - 1,), "t_end": 8})
    twins = ode.divergence_times(**{**TWINS, "args": (20 * x,)})
    assert solution.y.shape == (*shape, 2) and solution.history.y.shape == (*shape, 5, 2)
    assert twins.diverged.shape == shape
    for result in (solution, twins):
        result.save(tmp_path / "result.npz")
        for copy in (motes.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(result))):
            same_solutions(copy, result)
            assert repr(copy) == repr(result) and not any(each.flags.writeable for each in copy._arrays().values())
        assert {column.shape for column in result.to_dict().values()} == {(x.size,)}
    twins.plot().figure.draw_without_rendering()
    for what, places in ((None, ()), ("status", ()), ("time", ()), ("lyapunov", (x,)), (-1, (x, x))):
        assert solution.plot(what, *places * (len(shape) != 2)).has_data() == bool(x.size) or not x.size


def test_columns_and_curves_hold_the_result():
    result = ode.simulate(**PENDULUMS)
    columns = result.to_dict()
    assert list(columns) == ["status", "time", "y_0", "y_1", "lyapunov"]
    assert [ode.Status[name] for name in columns["status"]] == result.status.ravel().tolist()
    assert np.array_equal(columns["y_1"], result.y[..., 1].ravel())
    np.testing.assert_array_equal(result.plot().lines[-1].get_xydata(), np.c_[PENDULUMS["times"],
                                                                              result.history.y[-1, -1, :, 1]])
    assert np.array_equal(result.plot(1).collections[0].get_array().reshape(9, 7), result.y[..., 1])
    plain = ode.simulate(oscillator, [1, 0], t_end=1, args=(1,))
    for what, remedy in (("history", "times="), ("lyapunov", "lyapunov=True"), (2, "at most 1")):
        with pytest.raises(ValueError, match=remedy):
            plain.plot(what)


def test_the_demo_draws(tmp_path, capsys):
    assert _cli.main(["demo", "pendulum", "--resolution", "12", "-o", str(tmp_path / "demo.png")]) == 0
    printed = capsys.readouterr()
    assert (tmp_path / "demo.png").stat().st_size > 10_000 and "diverged" in printed.out and not printed.err


def call_from_c(operations, operands, outputs):
    """Follow one equation from y = 1 at t = 0 to t = 1, and return y."""
    arrays = [np.array(each, np.int32) for each in (operations, operands, outputs)]
    constants, zero, one, y = np.zeros(len(operations)), np.zeros(1), np.ones(1), np.empty(1)
    graph = abi.Graph(len(operations), arrays[0].ctypes.data, arrays[1].ctypes.data, constants.ctypes.data,
                      len(outputs), arrays[2].ctypes.data)
    problem = abi.Ode(1, ctypes.pointer(graph), 1, 0, one.ctypes.data, zero.ctypes.data, one.ctypes.data, None, 0, None,
                      0, 1e-10)
    library.call("ode_simulate", problem, None, np.full(2, -1, np.int32), y, np.empty(1), None, None)
    return y[0]


DECAY = dict(operations=[Operation.INPUT, Operation.NEGATE], operands=[[1, -7, 99], [0, 99, -7]], outputs=[1])


def test_a_graph_that_is_written_by_hand():
    assert call_from_c(**DECAY) == pytest.approx(np.exp(-1), rel=1e-9)


@pytest.mark.parametrize("change", [
    dict(operations=[1, 36]), dict(operations=[1, -1]), dict(operands=[[2, 0, 0], [0, 0, 0]]),
    dict(operands=[[-1, 0, 0], [0, 0, 0]]), dict(operands=[[1, 0, 0], [1, 0, 0]]),
    dict(operands=[[1, 0, 0], [-1, 0, 0]]), dict(operations=[1, Operation.ADD]), dict(outputs=[2]), dict(outputs=[-1]),
    dict(outputs=[1, 1]), dict(operations=[0] * 50_001, operands=np.zeros((50_001, 3)))], ids=range(11))
def test_a_malformed_graph_is_refused(change):
    with pytest.raises(ValueError, match="graph"):
        call_from_c(**{**DECAY, **change})
