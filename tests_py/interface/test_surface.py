"""What is released stays: no line may leave the lists in surface/."""

import inspect
import re
from pathlib import Path

import pytest

import motes
from tests_py.helpers import surface

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("listing", [surface.python, surface.command_line, surface.c])
def test_the_surface_is_the_listed_one(listing):
    listed = set((surface.LISTS / f"{listing.__name__}.txt").read_text(encoding="utf-8").splitlines())
    assert not listed - surface.served(listing()), "released, and now gone"
    assert not set(listing()) - listed, "new; if it is meant to be kept for good, run tests_py/helpers/surface.py"


def test_everything_public_is_documented():
    for name, thing in surface.public_things():
        if inspect.isfunction(thing):
            described = thing.__doc__.split("Parameters\n")[-1]
            assert "Returns\n" in described, name
            # Whole words are compared, because a name such as `e` is a part of almost any text.
            words = re.findall(r"\w+", described.partition("Returns\n")[0])
            assert not [each for each in inspect.signature(thing).parameters if each not in words], name
        elif inspect.isclass(thing):
            documented = {member: value.__doc__ if callable(value) or hasattr(value, "__get__")
                          else any(re.search(rf"\b{member}\b", base.__doc__ or "") for base in thing.__mro__)
                          for member, value in surface.members(thing).items() if member not in surface.PROTOCOLS}
            assert thing.__doc__ and all(documented.values()), (name, documented)
    assert Path(motes.__file__).with_name("py.typed").exists()
