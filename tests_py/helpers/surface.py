"""The public surface, a line for each thing that a program can depend on. Run this file to write the lists."""

import argparse
import enum
import inspect
import re
from pathlib import Path

import motes
from motes import _cli

LISTS = Path(__file__).resolve().parents[2] / "surface"

# Users get the other classes from functions, so their constructors are not kept.
CONSTRUCTED = {"System", "Tridiagonal", "Dirichlet", "Neumann", "Robin", "Scene", "Cloud"}
PROTOCOLS = {"__array__", "__len__", "__getitem__", "__iter__", "__matmul__"}


def public_things(module=motes):
    for name in module.__all__:
        thing = getattr(module, name)
        yield from public_things(thing) if inspect.ismodule(thing) else [(f"{module.__name__}.{name}", thing)]


def members(cls):
    if issubclass(cls, enum.Enum):
        return {each.name: each.value for each in cls}
    names = {*dir(cls), *getattr(cls, "__dataclass_fields__", ())} - {*dir(Exception)}
    return {name: getattr(cls, name, None) for name in names if not name.startswith("_") or name in PROTOCOLS}


def parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else "=" + re.sub(r"(?s)^(\w+)\(.*", r"\1()", repr(each.default))
        where = f"#{place} " if each.kind == each.POSITIONAL_OR_KEYWORD else "**" * (each.kind == each.VAR_KEYWORD)
        yield f"{name}({where}{each.name}{default})"


def served(lines):
    """A parameter with a default also serves where it was released without one."""
    return {form for line in lines for form in (line, re.sub(r"=.*\)$", ")", line))}


def python():
    for name, thing in public_things():
        yield name
        if inspect.isfunction(thing) or name.split(".")[-1] in CONSTRUCTED:
            yield from parameters(name, thing)
        if inspect.isclass(thing):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__ if base.__module__ == "builtins")
            for member, value in members(thing).items():
                yield f"{name}.{member}"
                if inspect.isfunction(value) and member not in PROTOCOLS:
                    yield from parameters(f"{name}.{member}", value)


def command_line(parser=None):
    parser = parser or _cli._parser()
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_line(command)
        for flag in action.option_strings:
            yield from (f"{parser.prog} {flag} {choice}".strip() for choice in action.choices or [""])


def c():
    header = Path(motes.info()["library"]).with_name("motes.h").read_text(encoding="utf-8")
    text = " ".join(re.sub(r"(?s)/\*.*?\*/|#[^\n]*", "", header).split())
    yield from re.findall(r"MOTES_API (.*?);", text)
    for struct, fields in re.findall(r"typedef struct (\w+) \{(.*?);? *\}", text):
        yield from (f"{struct} #{place} {field.strip()}" for place, field in enumerate(fields.split(";")))
    for constants in re.findall(r"enum \{(.*?)\}", text):
        number = -1
        for name, given in re.findall(r"(\w+)(?: = (\d+))?", constants):
            number = int(given) if given else number + 1
            yield f"{name} = {number}"


if __name__ == "__main__":
    for listing in (python, command_line, c):
        file, lines = LISTS / f"{listing.__name__}.txt", set(listing())
        lines |= set(file.read_text(encoding="utf-8").splitlines()) & served(lines)
        file.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
