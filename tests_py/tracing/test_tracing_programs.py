"""The ways in which people organise their equations, what cannot be traced, and the check of the graph."""

import collections
import dataclasses
import enum
import functools
import itertools
import math
import random
import threading
import types
from math import cos, sin

import numpy as np
import pytest
import scipy.interpolate
import scipy.special

from motes._tracing import Argument, Parameter, trace
from tests_py.helpers.tracing import evaluated, traced

pytestmark = pytest.mark.input_and_files

STATE = [0.7, -0.4]
BUFFER = np.empty(2)


def pendulum(t, y, g=9.0):
    dy = np.zeros(2)
    dy[0] = y[1]
    dy[1] = -g * math.sin(y[0])
    return dy


def with_a_helper(t, y):
    return np.array([y[1], torque(y[0], 9.0)], dtype=float)


def torque(angle, g, depth=2):
    return torque(angle, g, depth - 1) if depth else -g * sin(angle)


def with_an_import(t, y):
    import math as own
    from numpy import empty
    dy = empty(2)
    dy[:] = y[1], -9 * own.sin(y[0])
    return dy


def with_a_buffer(t, y):
    BUFFER[0] = y[1]
    BUFFER[1] = -9 * sin(y[0])
    return BUFFER


def closure():
    def force(angle):
        return strength * sine(angle)

    strength, sine = -9, math.sin
    return lambda t, y: (y[1], force(y[0]))


def decorated(function):
    @functools.wraps(function)
    def wrapper(*args):
        wrapper.calls += 1
        return function(*args)

    wrapper.calls = 0
    return wrapper


class Base:
    def force(self, angle):
        return math.sin(angle)


class Model(Base):
    def __init__(self):
        self.rates = np.zeros(2)
        self.myself = self

    @property
    def strength(self):
        return -9 * cos(0)

    def force(self, angle):
        return self.strength * super().force(angle)

    def __call__(self, t, y):
        assert isinstance(self.myself, Base)
        self.rates[:] = y[1], self.myself.force(y[0])
        return self.rates

    @staticmethod
    def static(t, y):
        return y[1], Model().force(y[0])

    @classmethod
    def of_the_class(cls, t, y):
        return cls.static(t, y)


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    g: float

    def rates(self, t, y):
        return y[1], -Frozen(self.g).g * sin(y[0])


def in_a_module():
    module = types.ModuleType("model")
    exec("import math\ndef force(angle): return -9 * math.sin(angle)", vars(module))
    return lambda t, y: (y[1], module.force(y[0]))


TABLE = {"forces": [lambda angle: -9 * sin(angle)]}
NAMESPACE = types.SimpleNamespace(sine=math.sin)


@pytest.mark.quick
@pytest.mark.parametrize("function", [
    pendulum, with_a_helper, with_an_import, with_a_buffer, closure(), decorated(pendulum), Model(), Model().__call__,
    Model.static, Model.of_the_class, Frozen(9).rates, functools.partial(pendulum, g=9), in_a_module(),
    lambda t, y: (y[1], TABLE["forces"][0](y[0])), lambda t, y: (y[1], -9 * NAMESPACE.sine(y[0])),
    lambda t, y, sine=sin: [y[1], -9 * sine(y[0])], lambda t, y: [y[1:], [-9 * np.sin(y[0])]]])
def test_each_way_to_write_a_pendulum(function):
    np.testing.assert_allclose(evaluated(traced(function, STATE), 0, [2, 3]), [3, -9 * math.sin(2)], rtol=1e-15)


def test_nothing_of_the_users_is_left_with_symbols():
    model, log = Model(), []

    def logging(t, y):
        log.append(y[0])
        return model(t, y)

    traced(logging, STATE)
    assert model.rates.dtype == float and all(isinstance(entry, float) for entry in log)


def test_other_threads_see_the_real_modules_meanwhile():
    seen = []
    look = functools.lru_cache(lambda: seen.append((math.sin, np.zeros, type(np.zeros(2)), max)))

    def function(t, y):
        thread = threading.Thread(target=look)
        thread.start()
        thread.join()
        return pendulum(t, y)

    traced(function, STATE)
    assert seen == [(math.sin, np.zeros, np.ndarray, max)]


class Kind(enum.Enum):
    SOFT = 1


Constants = collections.namedtuple("Constants", "g")


def test_arguments_that_are_no_numbers_are_passed_on():
    def function(t, y, force, name, options, nothing, model, kind, constants, is_on):
        assert name == "soft" and nothing is None and kind is Kind.SOFT and is_on is True and force is torque
        return options["scale"] * force(y[0], constants.g), model.force(y[1])

    graph = traced(function, STATE, torque, "soft", {"scale": 2}, None, Model(), Kind.SOFT, Constants(3), True)
    np.testing.assert_allclose(evaluated(graph, 0, [1, 2]), [-6 * math.sin(1), -9 * math.sin(2)])


@pytest.mark.parametrize("use", [
    lambda y, n: y[0] if n > 1 else y[1], lambda y, n: sum(y[0] for _ in range(n - 1)), lambda y, n: y[n - 2],
    lambda y, n: y[:n - 1].sum(), lambda y, n: np.ones(n)[0] * y[0], lambda y, n: {2: y[0]}[n],
    lambda y, n: scipy.special.gamma(n) * y[0], lambda y, n: y.reshape(n, 1)[0, 0], lambda y, n: math.gamma(n) * y[0]])
def test_only_a_shared_number_whose_value_is_needed_is_fixed(use):
    graph = traced(lambda t, y, n, k: k * use(y, n), STATE, 2, 0.5, count=1)
    assert graph.graph.inputs_used() == {1, 4}
    assert evaluated(graph, 0, [3, 5], None, 7) == 21


def test_new_values_give_the_same_graph():
    first, second = (traced(pendulum, STATE, g).graph.digest() for g in (1, np.array([2.0, 3])))
    assert first == second != traced(pendulum, STATE).graph.digest()


def test_a_function_that_insists_on_a_type_gets_it():
    def strict(t, y, n):
        assert type(n) is int
        return n * y

    assert evaluated(traced(strict, [1], 3), 0, [2]) == 6


def test_parameters_may_be_keywords():
    arguments = [Argument("x", np.ones((2, 3))), Argument("k", np.array([1.0, 2]), Parameter.parse("k", [1, 2]), True)]
    graph = trace("acceleration", lambda x, *, k: -k * x, arguments, 3, "three numbers").graph
    assert graph.evaluate([1, 2, 3, 10]) == [-10, -20, -30]


def branching(t, y):
    if y[0] == 0:
        return y
    return -y


def swallowing(t, y):
    try:
        return y if y[0] > 0 else -y
    except Exception:
        return y


def into_integers(t, y):
    dy = np.array([0, 0])
    dy[0] = y[1]
    return dy


def converging(t, y):
    while abs(y[0]) > 1e-9:
        y = y / 2
    return y


SPLINE = scipy.interpolate.CubicSpline([0, 1, 2], [0, 1, 0])
GENERATOR = np.random.default_rng(0)


@pytest.mark.parametrize("function, line, advice", [
    (branching, r"if y\[0\] == 0:", "depends on y.*np.where"),
    (swallowing, r"return y if y\[0\] > 0", "np.where"),
    (converging, "while abs", "fixed number of passes"),
    (into_integers, r"dy\[0\] = y\[1\]", "from 0.0"),
    (lambda t, y: y * (0 < t < 1), "0 < t < 1", r"depends on t.*\(a < x\) & \(x < b\)"),
    (lambda t, y: y * (t > 0 and t < 1), "t > 0 and", "`and`"),
    (lambda t, y: y * (0 in y), "0 in y", "np.where"),
    (lambda t, y: y * (t > 0 & t < 1), "0 & t", "parentheses"),
    (lambda t, y: y * ((t > 1) + (t > 2)), "t > 2", r"1.0 \* a \+ b"),
    (lambda t, y: y * [1, 2, 3, 4][int(t)], r"int\(t\)", "np.interp"),
    (lambda t, y: y * np.arange(4.0)[int(t)], r"int\(t\)", "np.interp"),
    (lambda t, y: np.sort(y), "np.sort", "sorting"),
    (lambda t, y: y[y > 0], "", "np.where"),
    (lambda t, y: y * y[y > 0][0], "y > 0", "np.where"),
    (lambda t, y: y[np.where(y > 0)], "y > 0", r"np.where\(condition, a, b\)"),
    (lambda t, y: scipy.special.erf(y), "erf", "no formula for erf"),
    (lambda t, y: y * math.erf(t), "erf", "no formula for erf"),
    (lambda t, y: y * SPLINE(t), "SPLINE", "np.interp"),
    (lambda t, y: np.fft.fft(y).real, "fft", "NumPy"),
    (lambda t, y: 1j * y, "1j", "real and the imaginary part"),
    (lambda t, y: y * abs(complex(y[0], y[1])), "complex", "real and the imaginary part"),
    (lambda t, y: y + (np.random.rand() < 1e-9), "rand", "random number"),
    (lambda t, y: y + random.gauss(0, 1), "gauss", "random number"),
    (lambda t, y: y + GENERATOR.normal(size=2), "normal", "random number"),
])
def test_what_cannot_be_traced_is_shown_with_a_remedy(function, line, advice):
    with pytest.raises(TypeError, match=f"(?s)f .*cannot be traced:.*{line}.*{advice}") as caught:
        traced(function, STATE)
    assert not line or __file__ in str(caught.value)


def test_a_branch_on_a_number_that_differs_among_the_systems_names_it():
    with pytest.raises(TypeError, match=r"depends on args\[1\], which differs among the systems"):
        traced(lambda t, y, a, b: y if a > b else -y, STATE, 1, [1, 2])


def test_the_functions_own_error_is_its_own():
    with pytest.raises(NameError, match="absent"):
        traced(lambda t, y: absent * y, STATE)  # noqa: F821
    with pytest.raises(IndexError):
        traced(lambda t, y: [y[1], y[2]], STATE)


def endless(t, y):
    while True:
        y = abs(y[:1])[0] * np.ones(2)


def test_an_endless_loop_and_a_large_graph_are_refused(monkeypatch):
    monkeypatch.setattr("motes._tracing._recorder.MOST_OPERATIONS", 5000)
    monkeypatch.setattr("motes._tracing._recorder.MOST_NODES", 500)
    with pytest.raises(ValueError, match=r"(?s)np.ones\(2\).*50,000 nodes at most.*endless loop"):
        traced(endless, STATE)
    with pytest.raises(ValueError, match="the graph of f has 1,202 nodes"):
        traced(lambda t, y: functools.reduce(lambda x, _: np.sin(x), range(600), y), STATE)
    with pytest.raises(ValueError, match="nodes at most"):
        traced(lambda t, y: y * np.sum(y[0] * np.ones((1000, 1)) * np.arange(1000)), STATE)
    with pytest.raises(ValueError, match="nodes at most"):
        traced(lambda t, y: y * (np.eye(400) @ np.diag(np.resize(y, 400)))[0, 0], STATE)


def test_work_on_constants_is_left_to_numpy():
    graph = traced(lambda t, y: y * np.linalg.slogdet(2 * np.eye(150) @ np.eye(150))[1], STATE)
    np.testing.assert_allclose(evaluated(graph, 0, [1, 2]), np.log(2) * np.array([150, 300]))


def counting(step):
    calls = itertools.count()
    return lambda t, y: y * (1 + step * next(calls))


@pytest.mark.parametrize("function", [counting(1), counting(1e-11), lambda t, y: y * np.random.default_rng().random()])
def test_a_function_that_does_not_repeat_itself_is_refused(function):
    """The system is at rest, so only the nearby states show it."""
    with pytest.raises(ValueError, match="for the same arguments.*random number, a counter"):
        traced(function, [0, 0])


@pytest.mark.parametrize("function", [lambda t, y: y if y.dtype == float else 1.001 * y,
                                      lambda t, y: y + t * (type(t) is np.float64)])
def test_a_wrong_trace_is_refused(function):
    with pytest.raises(ValueError, match="for plain numbers, but the formula that Motes traced"):
        traced(function, [0, 0])


@pytest.mark.parametrize("function, state", [
    (lambda t, y: [(y[0] + 1e16) - 1e16, np.sum([1e15, y[0], -1e15, y[1], *[0.1] * 9])], STATE),
    (lambda t, y: np.linalg.solve(np.array([[1, 1], [1, 1 + 1e-13]]) * y[0], y), STATE),
    (lambda t, y: [y[0] % 0.1, y[0] // 0.1], [0.5, 0]),
    (lambda t, y: np.where(np.log10(y) >= 3, 1, 0), [1000, 1000]),
    (lambda t, y: [math.sqrt(y[0]), math.log(y[1]) + float(y[0])**0.5], [0, 1e-3]),
    (lambda t, y: [max(0, np.sqrt(y[0])), 1 / float(y[1])], [0, 0]),
    (lambda t, y: np.copysign(1, -y), [0, 0]),
    (lambda t, y: np.array([y[0] / 3, y[1]], dtype=np.float32), STATE),
    (lambda t, y: y * np.random.default_rng(1).random(), STATE),
    (lambda t, y: np.exp(y), [700, 1e300]),
])
def test_rounding_and_the_edge_of_the_domain_are_no_reason_to_refuse(function, state):
    assert len(traced(function, state).graph.outputs) == 2
