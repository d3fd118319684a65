"""Every public function gives the answer for clean input, or a clear error, whatever it is handed."""

import reprlib
import time
import traceback
import warnings

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import motes
from tests_py.helpers import surface
from tests_py.helpers.calls import CALLS, arrays_of
from tests_py.helpers.scenes import Stop, coarse

pytestmark = pytest.mark.input_and_files


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"?" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def with_last(value):
    def spoil(given):
        if not isinstance(given, np.ndarray):
            return value
        spoilt = given.astype(np.result_type(given, value))
        spoilt.flat[-1] = value
        return spoilt

    return spoil


def scaled(factor):
    return lambda given: given * factor if isinstance(given, (np.ndarray, float)) else factor


DISGUISES = [np.ndarray.tolist, np.asfortranarray, read_only, unaligned, lambda a: torch.tensor(a.copy()), np.ma.array,
             lambda a: np.repeat(a, 2, axis=-1)[..., ::2], lambda a: a[::-1].copy()[::-1],
             *(lambda a, kind=kind: a.astype(kind) for kind in (int, np.int16, np.float32, ">f8", ">i4", object, "g"))]
FOREIGN = [None, "x", b"", True, [], [[]], [[1, 2], [3]], {}, (1, 2), 2**31, 2**63, 10**400, np.float32(1), print]
SPOILS = [
    *map(with_last, (np.nan, np.inf, -np.inf, 1e308, -1e300, 5e-324, 1j)),
    *map(scaled, (0, -1, 1e-300, 1e-30, 1e30, 1e300)), *(lambda _, value=value: value for value in FOREIGN),
    lambda given: np.asarray(given)[None], lambda given: np.ravel(given)[:0], lambda given: np.atleast_1d(given)[:0],
    lambda given: np.atleast_1d(given)[:1], lambda given: np.broadcast_to(1.0, (10**12, *np.shape(given)[1:])),
]
CLEAR = ValueError, TypeError, motes.DeviceError, motes.SimulationError, motes.ConvergenceError, FileNotFoundError
with_arguments = [name for name, (_, keywords) in CALLS.items() if keywords]


def attempt(name, changes):
    """Work that is rightly long is stopped through its progress."""
    function, keywords = CALLS[name]
    due = time.monotonic() + 0.2

    def stop(fraction):
        if time.monotonic() > due:
            raise Stop

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", motes.PrecisionWarning)
            warnings.simplefilter("ignore", motes.AccuracyWarning)
            result = function(**{**keywords, **({"progress": stop} if "progress" in keywords else {}), **changes})
    except Stop:
        return
    except CLEAR as error:
        # An error of NumPy's or of Python's own would name nothing that the caller wrote.
        origin = traceback.extract_tb(error.__traceback__)[-1]
        assert origin.filename.startswith(motes.__path__[0]) and origin.line.startswith("raise "), reprlib.repr(changes)
    else:
        if "outside" not in changes:
            assert all(np.isfinite(array).all() for array in arrays_of(result)), changes


def test_every_public_function_is_among_the_calls():
    covered = {word for name in CALLS for word in name.split()} | {"load"}
    functions = [name for name, thing in surface.public_things() if type(thing).__name__ == "function"]
    assert len(functions) > 20
    assert not [name for name in functions if not covered & {name.split(".")[-1], name.removeprefix("motes.")}]


@coarse
@pytest.mark.parametrize("name", with_arguments)
@given(data=st.data())
@settings(max_examples=25)
def test_any_form_of_array_gives_the_same_bits_and_is_left_alone(name, data):
    function, keywords = CALLS[name]
    arrays = {key: value for key, value in keywords.items() if isinstance(value, np.ndarray) and value.dtype == float}
    disguised = {key: data.draw(st.sampled_from(DISGUISES))(value.copy()) for key, value in arrays.items()}
    found, expected = arrays_of(function(**{**keywords, **disguised})), arrays_of(function(**keywords))
    assert found and all(np.array_equal(a, b) for a, b in zip(found, expected, strict=True))
    assert all(np.array_equal(np.asarray(disguised[key], float), value) for key, value in arrays.items())


@pytest.mark.parametrize("name", with_arguments)
def test_each_argument_spoilt_in_each_way(name):
    for key, value in CALLS[name][1].items():
        for spoil in SPOILS:
            with np.errstate(all="ignore"):
                changes = {key: spoil(value)}
            attempt(name, changes)


@pytest.mark.parametrize("name", with_arguments)
@given(data=st.data())
@settings(max_examples=60)
def test_several_extremes_at_once(name, data):
    keywords = CALLS[name][1]
    numbers = [key for key, value in keywords.items() if isinstance(value, (float, np.ndarray))] or list(keywords)
    factors = st.sampled_from([0, -1, 1e-300, 1e-150, 1e-80, 1e-20, 1e20, 1e80, 1e150, 1e300])
    chosen = data.draw(st.dictionaries(st.sampled_from(numbers), factors, min_size=1))
    attempt(name, {key: scaled(factor)(keywords[key]) for key, factor in chosen.items()})
