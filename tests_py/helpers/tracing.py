"""Traces a function f(t, y, *args) as motes.ode does, and evaluates the graph with NumPy."""

import numpy as np

from motes._tracing import Argument, Parameter, nearby, trace


def traced(function, state, *args, count=None):
    """Each array among the further arguments has a number for each of the samples, or repeats to give one."""
    state = np.array([state], float)
    states = np.concatenate([state, nearby(state, np.random.default_rng(0))])
    arguments = [Argument("t", np.linspace(0, 3, len(states))), Argument("y", states)]
    for place, value in enumerate(args):
        parameter = Parameter.parse(f"args[{place}]", value)
        samples = None if parameter.values is None else np.resize(parameter.values, len(states))
        arguments.append(Argument(parameter.name, samples, parameter))
    return trace("f", function, arguments, count or state.size, "so many numbers")


def evaluated(function, t, state, *parameters):
    """What the graph of a traced function gives."""
    return np.array(function.graph.evaluate([t, *state, *parameters]))
