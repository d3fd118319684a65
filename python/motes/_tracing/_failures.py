"""Says why a function could not be traced, and warns of an argument that may have been misread."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .._errors import warn
from ._arguments import Argument
from ._calls import Call, WrongResult
from ._graph import MOST_NODES, Graph
from ._origins import users_line
from ._recorder import Refusal, TooManyOperations


def explained(call: Call, error: Exception, wanted: str) -> Exception:
    """The error to raise for one that ended a trace. ``wanted`` says what the function should return."""
    if isinstance(error, Refusal):
        return _for_a_refusal(call, error)

    # If the function fails for plain numbers too, tracing is not the cause.
    try:
        call.numbers(call.sample(0))
    except ArithmeticError:
        pass
    except Exception as own:
        return _for_the_functions_own_error(call, own, wanted)
    return TypeError(f"{call.name} works on plain numbers, but cannot be traced:{_line_of(error)}\n"
                     f"{type(error).__name__}: {error}\nMotes calls the function with symbols, which only arithmetic "
                     "and the common functions of NumPy and math accept. Write this line with those. For an "
                     "interpolation, use np.interp; for a sparse matrix, use its .toarray()")


def warn_of_two_readings(call: Call, graph: Graph) -> None:
    """An array is read as one number for each system. Say so, if the function could also take it as an array."""
    used = graph.inputs_used()
    for argument, inputs in zip(call.arguments, call.input_numbers()):
        parameter = argument.parameter
        if parameter and not parameter.is_shared and used.intersection(inputs) and _takes_arrays(call, [argument]):
            warn(f"{call.name} would also accept {parameter.name} as an array, so check that this is what you mean: "
                 f"{parameter.advice_for_an_array()}", UserWarning)


def _for_a_refusal(call: Call, refusal: Refusal) -> Exception:
    names = [argument.name + ("" if argument.parameter is None else ", which differs among the systems")
             for argument in call.arguments_among(refusal.inputs) if argument not in call.shared]
    cause = f"The value here depends on {' and on '.join(names)}. " if names else ""
    kind = ValueError if isinstance(refusal, TooManyOperations) else TypeError
    return kind(f"{call.name} cannot be traced:{refusal.line}\n{cause}{refusal}")


def _for_the_functions_own_error(call: Call, error: Exception, wanted: str) -> Exception:
    arrays = [argument for argument in call.arguments if _readings_as_an_array(argument)]
    for group in [*([argument] for argument in arrays), arrays]:
        if _takes_arrays(call, group) and (parameter := group[0].parameter):
            return ValueError(f"{call.name} uses {parameter.name} as an array:{_line_of(error)}\n"
                              f"But {parameter.advice_for_an_array()}")
    if isinstance(error, WrongResult):
        return ValueError(f"{call.name} must return {wanted}, but returned {error}")
    if isinstance(error, TypeError) and not _line_of(error):
        names = ", ".join(argument.name for argument in call.arguments)
        return TypeError(f"{call.name} must take the arguments ({names}): {error}")
    return error


def _readings_as_an_array(argument: Argument) -> list[NDArray[Any]]:
    """The vectors and matrices that the user may have meant: the whole array, or its last axes for each system."""
    values = None if argument.parameter is None else argument.parameter.values
    if values is None or not values.size:
        return []
    parts = [values[(0,) * axes] for axes in range(values.ndim)]
    return [part for part in parts if part.size <= MOST_NODES and (part.size > 1 or values.size == 1)]


def _takes_arrays(call: Call, group: Sequence[Argument]) -> bool:
    """Whether the function returns the right number of results when it is given arrays for these arguments."""
    for arrays in zip(*map(_readings_as_an_array, group)):
        given = {argument: array.copy() for argument, array in zip(group, arrays)}
        with contextlib.suppress(Exception):
            call.results(call.function, [given.get(*pair) for pair in zip(call.arguments, call.sample(0))])
            return True
    return False


def _line_of(error: Exception) -> str:
    return users_line(reversed(list(traceback.walk_tb(error.__traceback__))))
