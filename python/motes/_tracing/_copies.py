"""Copies the user's function, with all that it can reach, so that the copy finds stand-ins for math and NumPy.

``math.sin(x)`` and ``np.zeros(3)[0] = x`` demand a plain number, and no symbol can intercept them. Patching those
modules would affect every other thread. So the function's code runs with other globals instead, in which ``math``
and ``np`` are stand-ins. No module is changed. The user's lists, dicts, arrays and plain objects are copied too, so
that symbols which the function stores in them do not reach the originals. Other objects, such as sets, stay shared.
"""

from __future__ import annotations

import abc
import builtins
import contextlib
import functools
import math
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _stand_ins
from ._origins import NUMERICAL_PACKAGES, is_library, package_of
from ._recorder import MOST_OPERATIONS
from ._symbols import traceable

# After so many entries of containers and arrays, the rest are left as they are. A function can reach a great deal of
# data that it never uses.
_MOST_COPIED_ENTRIES = MOST_OPERATIONS

_REPLACED_PACKAGES = NUMERICAL_PACKAGES | {"random"}

# A class's copy makes these members anew. It has no slots, and its instances must not close what the originals own.
_UNCOPIED_MEMBERS = frozenset({"__dict__", "__weakref__", "__slots__", "__del__", "__abstractmethods__", "_abc_impl"})


class Copier:
    """Gives the same copy for the same original, so that `is`, `isinstance` and recursion work among the copies."""

    def __init__(self) -> None:
        # Each original is kept too, or another object could take over its identity.
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._entries_left = _MOST_COPIED_ENTRIES
        self._builtins = {name: _stand_ins.BY_IDENTITY.get(id(value), value) for name, value in vars(builtins).items()}
        self._builtins["__import__"] = lambda *args, **kwargs: self.copy(builtins.__import__(*args, **kwargs))

    def copy(self, value: Any) -> Any:
        """What the traced function sees in place of this value."""
        if id(value) in _stand_ins.BY_IDENTITY:
            return _stand_ins.BY_IDENTITY[id(value)]
        if id(value) not in self._copies:
            self._remember(value, self._new_copy(value))
        return self._copies[id(value)][1]

    def _remember(self, original: Any, copy: Any) -> Any:
        """Whatever can contain itself is remembered before it is filled."""
        return self._copies.setdefault(id(original), (original, copy))[1]

    def _new_copy(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, types.ModuleType):
            is_relevant = package_of(value.__name__) in _REPLACED_PACKAGES or not is_library(value.__name__)
            return _Module(value, self) if is_relevant else value
        if kind in (list, tuple, dict, np.ndarray):
            return self._container(value)
        if isinstance(value, type):
            return self._class(value) if _is_plain_class(value) else value
        if isinstance(value, _stand_ins.GENERATORS):
            return _stand_ins.RandomSource(value)
        if kind in (staticmethod, classmethod):
            return kind(self.copy(value.__func__))
        if kind is property:
            return property(self.copy(value.fget), self.copy(value.fset), self.copy(value.fdel))
        if kind is types.SimpleNamespace or _is_plain_class(kind):
            return self._instance(value)
        return self._callable(value) if callable(value) else value

    def _callable(self, function: Any) -> Any:
        owner = getattr(function, "__self__", None)
        if owner is math:
            return _stand_ins.math_function(function)
        if isinstance(owner, _stand_ins.GENERATORS):
            return getattr(self.copy(owner), function.__name__)
        if isinstance(function, np.ufunc):
            return _stand_ins.Ufunc(function)
        if isinstance(function, types.MethodType):
            return types.MethodType(self.copy(function.__func__), self.copy(owner))
        if type(function) is functools.partial:
            return functools.partial(self.copy(function.func), *self.copy(function.args),
                                     **self.copy(function.keywords))
        if package_of(type(function).__module__) == "numba":
            return self.copy(getattr(function, "py_func", None)) or function
        if isinstance(function, types.FunctionType) and not is_library(function.__globals__.get("__name__")):
            return self._function(function)
        if package_of(getattr(function, "__module__", None)) in NUMERICAL_PACKAGES and _is_routine(function):
            return _stand_ins.array_function(function)
        return function

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        originals = function.__globals__
        if id(originals) not in self._copies:
            self._remember(originals, {**originals, "__builtins__": self._builtins})
        namespace = self._copies[id(originals)][1]
        cells = function.__closure__ or ()
        new_cells = [cell for cell in cells if id(cell) not in self._copies]
        closure = tuple(self._remember(cell, types.CellType()) for cell in cells)
        copy = types.FunctionType(function.__code__, namespace, function.__name__, None, closure)
        self._remember(function, copy)

        for name in _names_in(function.__code__):
            if name in originals and namespace[name] is originals[name] and name != "__builtins__":
                namespace[name] = self.copy(originals[name])
        for cell in new_cells:
            with contextlib.suppress(ValueError):  # The variable has not been assigned yet.
                self.copy(cell).cell_contents = self.copy(cell.cell_contents)
        copy.__defaults__ = self.copy(function.__defaults__)
        copy.__kwdefaults__ = self.copy(function.__kwdefaults__)
        vars(copy).update(self.copy(vars(function)))
        return copy

    def _container(self, container: Any) -> Any:
        size = container.size if isinstance(container, np.ndarray) else len(container)
        if size > self._entries_left:
            return container
        self._entries_left -= size
        if isinstance(container, np.ndarray):
            return traceable(container)
        if isinstance(container, tuple):
            return tuple(map(self.copy, container))
        copy = self._remember(container, type(container)())
        if isinstance(container, list):
            copy.extend(map(self.copy, list(container)))
        else:
            copy.update({self.copy(key): self.copy(value) for key, value in list(container.items())})
        return copy

    def _class(self, cls: type) -> Any:
        bases = tuple(map(self.copy, cls.__bases__))
        if id(cls) in self._copies:  # A method of a base has named it.
            return self.copy(cls)
        copy = self._remember(cls, type(cls.__name__, bases, {}))
        for name, member in vars(cls).items():
            if name not in _UNCOPIED_MEMBERS and not isinstance(member, types.MemberDescriptorType):
                setattr(copy, name, self.copy(member))
        return copy

    def _instance(self, instance: Any) -> Any:
        cls = self.copy(type(instance))
        if id(instance) in self._copies:  # A method of its class has named it.
            return self.copy(instance)
        copy = self._remember(instance, cls() if cls is types.SimpleNamespace else object.__new__(cls))
        vars(copy).update({name: self.copy(value) for name, value in _attributes_of(instance).items()})
        return copy


class _Module:
    """Stands for a module. Its members are copied when they are asked for."""

    def __init__(self, module: types.ModuleType, copier: Copier) -> None:
        self.__module = module
        self.__copier = copier

    def __getattr__(self, name: str) -> Any:
        return self.__copier.copy(getattr(self.__module, name))


def _is_routine(function: Any) -> bool:
    """Whether it is a function, and not an object that can be called, such as a spline."""
    return isinstance(function, (types.FunctionType, types.BuiltinFunctionType, type(np.concatenate)))


def _is_plain_class(cls: type) -> bool:
    """Whether it is the user's, and a copy can be made without running any code."""
    own = [base for base in cls.__mro__ if base not in (object, abc.ABC)]
    return bool(own) and type(cls) in (type, abc.ABCMeta) and not any(
        is_library(base.__module__) or "__init_subclass__" in vars(base) or not _is_written_in_python(base)
        for base in own)


def _is_written_in_python(cls: type) -> bool:
    return "__slots__" in vars(cls) or (hasattr(cls, "__weakref__") and not isinstance(
        vars(cls).get("__new__"), types.BuiltinFunctionType))


def _attributes_of(instance: Any) -> dict[str, Any]:
    attributes = dict(vars(instance)) if type(instance).__dictoffset__ else {}
    for cls in type(instance).__mro__:
        for name, member in vars(cls).items():
            if isinstance(member, types.MemberDescriptorType) and name != "__dict__":
                with contextlib.suppress(AttributeError):  # The slot is empty.
                    attributes[name] = member.__get__(instance)
    return attributes


def _names_in(code: types.CodeType) -> Iterator[str]:
    """The global names that the code may use, with those of the functions and comprehensions within it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)
