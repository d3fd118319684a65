"""Which parts of the Python package, of the tests and of the C# may use which.

In Python, an import inside a function or only for type checking counts like any other.
"""

import ast
import graphlib
import importlib.util
import re
import textwrap
from pathlib import Path

import pytest

import motes
from tests_py.helpers.csharp import SourceTree
from tests_py.helpers.paths import ROOT

pytestmark = pytest.mark.quick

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


# The text is searched, not the syntax tree, because many tests hold scripts for another interpreter in strings.
IMPORT_STATEMENT = re.compile(r"(?m)^ *(?:from [\w.]+ )?import (?:\([^)]*\)|.*)")
TEST_FILES = sorted(ROOT.glob("tests_py/**/test_*.py"))


def imported_test_modules(source):
    words = re.findall(r"\w+", " ".join(IMPORT_STATEMENT.findall(source)))
    return set(words) & {"conftest", *(file.stem for file in TEST_FILES)}


def test_no_test_module_is_imported():
    for file in ROOT.glob("tests_py/**/*.py"):
        imported = imported_test_modules(file.read_text(encoding="utf-8"))
        assert not imported, f"{file.name} imports {imported}; move what they share into tests_py/helpers"


@pytest.mark.parametrize("statement", ["from tests_py.heat.test_heat import modes", "from .test_heat import modes",
                                       "from . import (np,\n test_heat)", "    import tests_py.heat.test_heat as heat"])
def test_an_import_of_a_test_module_is_found(statement):
    assert imported_test_modules(statement) == {"test_heat"}


def test_every_test_module_is_in_a_subjects_folder():
    assert not [file.name for file in TEST_FILES if file.parent.name in ("tests_py", "helpers")]


# These are the top folders of csharp/, from the bottom up. A folder may use those in earlier rows, and no others.
CSHARP_LAYERS = [
    ["Lanes"],
    ["Compute"],
    ["Spatial", "Batch", "Integrators"],
    ["Accuracy", "Expressions"],
    ["Gravity", "Linear"],
    ["ThreeBody", "Ensemble", "NBody", "Heat", "Meshfree", "Vortex", "Ode"],
]
CSHARP_FOLDERS = [folder for row in CSHARP_LAYERS for folder in row]


@pytest.fixture(scope="module")
def csharp():
    return SourceTree(ROOT / "csharp")


def uses_against_the_order(tree, layers):
    """Lists the pairs (file, top folder) in which the file uses a folder that is not beneath its own."""
    height = {folder: number for number, row in enumerate(layers) for folder in row}
    return [(file.as_posix(), used) for file in tree.code for used in sorted(tree.top_folders_used_by(file))
            if height[used] >= height[file.parts[0]]]


def files_in_another_namespace(tree):
    return [file.as_posix() for file in tree.code if tree.namespaces_of(file) != [f"Motes.{file.parts[0]}"]]


def test_every_csharp_file_is_in_a_layer(csharp):
    assert csharp.top_folders == sorted(CSHARP_FOLDERS), "give each top folder a place in CSHARP_LAYERS"
    assert not list(ROOT.glob("csharp/*.cs"))


def test_a_csharp_folder_uses_only_those_beneath_it(csharp):
    assert uses_against_the_order(csharp, CSHARP_LAYERS) == []


def test_a_csharp_files_namespace_is_its_top_folder(csharp):
    assert files_in_another_namespace(csharp) == []


# Compute is one unit: a workspace owns a GPU, whose buffers belong to the workspace. Its subfolders only sort files.
@pytest.mark.parametrize("top_folder", [folder for folder in CSHARP_FOLDERS if folder != "Compute"])
def test_no_csharp_subfolders_use_each_other_in_a_circle(csharp, top_folder):
    cycle = csharp.cycle_within(top_folder)
    assert not cycle, f"these folders use each other in a circle: {cycle}"


def made_up_tree(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(textwrap.dedent(text), encoding="utf-8")
    return SourceTree(root)


def test_a_circle_in_a_made_up_tree_is_found_and_described(tmp_path):
    tree = made_up_tree(tmp_path, {
        "Toy/Settings.cs": "namespace Motes.Toy; public sealed record Settings(Method Method);",
        "Toy/Solvers/Method.cs": "namespace Motes.Toy; internal class Method { private Grid grid; }",
        "Toy/Grids/Grid.cs": "namespace Motes.Toy; internal struct Grid(Settings settings) { }",
        "Toy/Output/Writer.cs": "namespace Motes.Toy; internal class Writer(Grid grid);",
    })
    assert tree.cycle_within("Toy").splitlines() == [
        "Toy -> Toy/Solvers -> Toy/Grids -> Toy",
        "  Toy/Settings.cs names Method of Toy/Solvers/Method.cs",
        "  Toy/Solvers/Method.cs names Grid of Toy/Grids/Grid.cs",
        "  Toy/Grids/Grid.cs names Settings of Toy/Settings.cs",
    ]


def closes_a_circle(root, members):
    """The type Solver uses Grid, in another folder. Tells whether these members of Grid use Solver in turn."""
    tree = made_up_tree(root, {
        "Toy/Solvers/Solver.cs": "namespace Motes.Toy; internal class Solver(Grid grid);",
        "Toy/Grids/Grid.cs": f"namespace Motes.Toy; internal class Grid {{ {members}\n}}",
        "Toy/Grids/Owner.cs": "namespace Motes.Toy; internal class Owner { protected int Solver => 1; }",
    })
    return bool(tree.cycle_within("Toy"))


@pytest.mark.parametrize("members", [
    "int Count => Solver.Count;",
    "int Count => Motes.Toy.Solver.Count;",
    "int[] Rest => all[..Solver.Count];",
    'string Name => $"{{a}} {(isOn ? "b" : Solver.Name)}";',
    'string Address => "http://" + Solver.Name;',
    """bool IsQuote => letter == '"' && Solver.IsOn;""",
    "Solver Solver { get; }",
    "int Solver; object Make() => new Solver(this);",
    "int Solver; List<Solver> all;",
    "int Solver; Solver* first;",
])
def test_a_use_of_a_csharp_type_is_seen(tmp_path, members):
    assert closes_a_circle(tmp_path, members)


@pytest.mark.parametrize("members", [
    "// A Solver reads this.",
    "/* A Solver\n reads this. */",
    'string Name => "a \\" Solver" + @"b "" Solver" + $"{1} Solver {{Solver}}";',
    "int Count => other.Solver + pointer->Solver;",
    "int Solver => 1; int Twice => Solver * Solver;",
    "private int Count, Solver; int Next => Solver + 1;",
    "int Solver(int size) => Solver(size - 1);",
    "object Make() => new Options(Solver: 1) { Solver = 2 };",
    "enum Kind { Solver, Other }",
    "struct Solver { } Solver inner;",
    "} internal class Heir : Owner { int Next => Solver + 1;",
])
def test_what_only_shares_a_csharp_types_name_is_no_use_of_it(tmp_path, members):
    assert not closes_a_circle(tmp_path, members)


def test_wrong_layers_and_namespaces_in_a_made_up_tree_are_found(tmp_path):
    tree = made_up_tree(tmp_path, {
        "Low/Cell.cs": "using Motes.Left; namespace Motes.Low; internal struct Cell;",
        "Left/Rod.cs": "using Motes.Low; namespace Motes.Left; internal class Rod(Right.Plate plate);",
        "Right/Deep/Plate.cs": "using Motes.Low; namespace Motes.Right.Deep; internal class Plate;",
    })
    layers = [["Low"], ["Left", "Right"]]
    assert uses_against_the_order(tree, layers) == [("Left/Rod.cs", "Right"), ("Low/Cell.cs", "Left")]
    assert files_in_another_namespace(tree) == ["Right/Deep/Plate.cs"]
