"""Reads the list of entry points from motes.h, the one place that states it."""

from __future__ import annotations

import re

from .toolchain import ROOT

HEADER = ROOT / "native_exports" / "motes.h"


def declarations() -> str:
    """The header without its comments."""
    return re.sub(r"/\*.*?\*/", "", HEADER.read_text(encoding="utf-8"), flags=re.DOTALL)


def functions() -> dict[str, list[str]]:
    """The parameters of each function that returns a status, by its name after ``motes_``."""
    found = re.findall(r"MOTES_API motes_status motes_(\w+)\((.*?)\);", declarations(), re.DOTALL)
    return {name: [" ".join(each.split()) for each in parameters.split(",")] for name, parameters in found}


def entry_list() -> str:
    """The text of entries.h."""
    lines = []
    for name, parameters in functions().items():
        arguments = [re.split(r"\W", parameter)[-1] for parameter in parameters]
        method = name.title().replace("_", "")
        lines.append(f"ENTRY({name}, {method}, ({', '.join(parameters)}), ({', '.join(arguments)}))\n")
    return "".join(lines)
