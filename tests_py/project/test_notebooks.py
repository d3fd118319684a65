"""The notebooks, and Motes in a kernel, against the installed wheel."""

import json
import subprocess
import sys
import textwrap

import pytest

from tests_py.helpers.paths import ROOT
from tests_py.helpers.scenes import STRICT, import_or_skip

nbformat = import_or_skip("nbformat")
nbclient = import_or_skip("nbclient")

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs a notebook in this Python, and returns its outputs."""
    folder = tmp_path / "kernels" / "tested"
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def run(notebook, **options):
        nbclient.NotebookClient(notebook, kernel_name="tested", resources={"metadata": {"path": tmp_path}},
                                **{"timeout": 300, **options}).execute()
        return [output for cell in notebook.cells for output in cell.get("outputs", ())]

    return run


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_is_clean_runs_and_draws(execute, file):
    notebook = nbformat.read(file, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len(NOTEBOOKS) == 8 and not any(cell.outputs or cell.execution_count for cell in code)

    # A cell may import what only it needs, and a semicolon hides its last value.
    subprocess.run([sys.executable, "-m", "flake8", "--extend-ignore=E302,E305,E402,E703", "-"], check=True, cwd=ROOT,
                   input="".join(cell.source + "\n\n" for cell in code)[:-1].encode())
    notebook.cells.insert(0, nbformat.v4.new_code_cell(STRICT))
    outputs = execute(notebook)
    pictures = [sum(any(kind.startswith("image/") or kind == "text/html" for kind in output.get("data", ()))
                    for output in cell.outputs) for cell in code]
    assert sum(pictures) >= 3 and max(pictures) == 1
    assert all(count for cell, count in zip(code, pictures) if ".plot(" in cell.source)
    assert not any("\x1b[A" in output.get("text", "") for output in outputs), "a bar was left open"
    warnings = [output.text for output in outputs if output.get("name") == "stderr"]
    assert not [text for text in warnings if "RuntimeWarning" in text or "/motes/" in text]


def test_progress_shows_and_an_interrupt_stops_the_work(execute):
    cells = ["""
        import time, motes
        motes._progress._LONG_WORK_SECONDS = 0
    """, """
        motes.nbody.plummer(2000).simulate(steps=10**9)
    """, """
        time.sleep(0.5)
        began = time.process_time()
        time.sleep(1)
        assert time.process_time() - began < 0.5, "the work goes on"
        motes.nbody.plummer(9).simulate(steps=1, progress=False)
    """]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(textwrap.dedent(cell)) for cell in cells])
    execute(notebook, timeout=None, timeout_func=lambda cell: 4 if "10**9" in cell.source else 120,
            interrupt_on_timeout=True, allow_errors=True)
    endless, after = notebook.cells[1].outputs, notebook.cells[2].outputs
    assert "simulate:   0%" in endless[0].text and endless[-1].ename == "KeyboardInterrupt"
    assert [sorted(output.data) for output in after] == [["image/png", "text/plain"]]
