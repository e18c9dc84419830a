import os
import re
import runpy
import subprocess
import sys

import pytest
from helpers import BIN, ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "sh")], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    """All but the lines that install the package or call make, which is how this test came to run."""
    if page.name == "machines.md":
        pytest.importorskip("qiskit_aer")
    for folder in ("examples", "docs", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    for language, code in blocks(page, "sh|python"):
        script = re.sub(r"(?m)^(pip|make) .*", "", code)
        command = ["bash", "-ec", script] if language == "sh" else [sys.executable, "-c", code]
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200)
        assert result.returncode == 0, code + result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_command_that_is_not_run_names_the_readers_own_file(page):
    lines = (line for _, code in blocks(page, "text") for line in code.splitlines())
    assert not [line for line in lines if line.startswith("qectempo ") and " my_" not in line]


def test_the_reference_is_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    for page, write in runpy.run_path(ROOT / "docs" / "generate_reference.py")["PAGES"].items():
        assert (ROOT / "docs" / "reference" / page).read_text(encoding="utf-8") == write(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(
        r"(I_ERROR|M)\[[\w:-]+\]", "", page.read_text(encoding="utf-8")
    )  # A tag and its argument are no link.
    for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.slow
def test_the_site_builds_with_search_and_formulas(tmp_path):
    pytest.importorskip("mkdocs")
    run("mkdocs", "build", "--strict", "--config-file", ROOT / "docs" / "site" / "mkdocs.yml", "--site-dir", tmp_path)
    model = (tmp_path / "reference" / "model.html").read_text(encoding="utf-8")
    assert "<mfrac>" in model and "arithmatex" not in model
    assert "causal limit" in (tmp_path / "search" / "search_index.json").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tour", "machine"])
def test_a_notebook_runs_and_shows_its_progress_a_table_and_a_plot(tmp_path, monkeypatch, name):
    pytest.importorskip("qiskit_aer")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", f"{BIN}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any(data.get("text/plain", "").startswith("sampled for") for data in shown)
    assert any(re.search("measure every|do not wait", data.get("text/html", "")) for data in shown)
    assert any("image/png" in data for data in shown) and not list(tmp_path.iterdir())
