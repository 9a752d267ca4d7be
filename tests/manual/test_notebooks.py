"""Each notebook runs, and its exercises are marked wrong as set and right with the answer given."""

import ast
import io
import json
import re
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from matplotlib import pyplot

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def run(source, namespace):
    """What the cell prints. Its last value is displayed, as Jupyter would."""
    *statements, last = ast.parse(source).body
    if isinstance(last, ast.Expr):
        last = ast.parse(f"_ = {ast.unparse(last.value)}").body[0]
    with redirect_stdout(io.StringIO()) as printed:
        exec(ast.unparse(ast.Module([*statements, last], [])), namespace)
    shown = namespace.pop("_", None)
    for form in ("__repr__", "_repr_html_", "_repr_markdown_"):
        getattr(shown, form, str)()
    return printed.getvalue()


def test_the_manual_lists_every_notebook():
    page = (FOLDER.parent / "docs" / "notebooks.md").read_text("utf-8")
    assert len(NOTEBOOKS) >= 8 and all(path.name in page for path in NOTEBOOKS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.chdir(tmp_path)
    cells, namespace, exercises = json.loads(path.read_text("utf-8"))["cells"], {}, 0
    for i, cell in enumerate(cells):
        if cell["cell_type"] != "code":
            continue
        source = "".join(cell["source"])
        printed = run(source, namespace)
        if "exercise" in cell["metadata"].get("tags", []):
            answer = re.search("`(.*?)`", "".join(cells[i + 1]["source"]))[1]
            marks = run(re.sub(".*# change this", answer, source), namespace)
            assert "✗" in printed and "✓" in marks and "✗" not in marks, answer
            exercises += 1
    assert exercises and pyplot.get_fignums()

    saved = [output for cell in cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in saved)
    assert not any(o["output_type"] == "error" or o.get("name") == "stderr" for o in saved)
