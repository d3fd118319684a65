"""Which of the package's modules may import which. Late imports and those for types count too."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import motes

PACKAGE = Path(motes.__file__).parent
FILES = {".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")}


def imported_by(module):
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                yield next(name for name in (f"{source}.{alias.name}", f"{source}.{alias.name}.__init__", source,
                                             f"{source}.__init__") if name in FILES)


IMPORTS = {module: set(imported_by(module)) for module in FILES}


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(FILES)


def test_the_shared_layers_know_no_subject():
    def is_shared(module):
        return module.split(".")[1].startswith("_")

    above = {module for module, imports in IMPORTS.items() if is_shared(module) and not all(map(is_shared, imports))}
    assert above == {"motes.__init__", "motes._cli"}
