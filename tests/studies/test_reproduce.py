import ast
import html
import importlib
import inspect
import re
from pathlib import Path

import pytest
from helpers import ROOT

from qectempo import analysis, studies
from qectempo.analysis import Estimate
from qectempo.circuits import Memory
from qectempo.studies import Finding, Recipe, Run

COMMITTED = ROOT / "docs" / "reproduction"


@pytest.mark.slow
def test_a_recipe_of_ones_own_is_sampled_resumed_and_escaped(tmp_path):
    memory = Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=10)

    def analyse(parts):
        (group,) = analysis.group_stats(parts["only"], swept=(), needs=("d",))
        yield Finding("<script>", "0.9", group.points[0].probability)

    recipe = Recipe(
        name="mine",
        title="a & b",
        choices=["<b>"],
        runs=lambda quick: [Run(memory, 10**9, 2000, "only")],
        analyse=analyse,
    )
    said = []
    first, second = (studies.reproduce([recipe], out=tmp_path, processes=1, say=said.append) for _ in range(2))
    assert first.findings == second.findings and first.sections[0].stats[0].shots == 2000
    assert first.findings[0].verdict.startswith("differs, -") and "minutes are left" in said[1]
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page and "<b>" not in page


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(1.264, "agrees"), (1.27, "differs, +1%"), (Estimate(2, 0.5, 9), "too noisy to say"), (None, "not measurable")],
)
def test_verdicts(ours, verdict):
    assert Finding("gain", "1.26", ours).verdict == verdict


def test_recipes_use_only_the_public_interface():
    for path in {inspect.getsourcefile(recipe.runs) for recipe in studies.RECIPES.values() if not recipe.search}:
        for node in ast.walk(ast.parse(Path(path).read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("qectempo."):
                package = importlib.import_module(".".join(node.module.split(".")[:2]))
                assert {alias.name for alias in node.names} <= set(package.__all__)


@pytest.mark.slow
def test_the_committed_stats_give_the_documented_table(cli, tmp_path):
    found = cli.json("reproduce --stats", COMMITTED / "stats.csv", "--out", tmp_path)
    assert not found["notes"] and (COMMITTED / "stats.csv").stat().st_size < 2_000_000
    pages = {path.stem: path.read_text(encoding="utf-8") for path in COMMITTED.parent.glob("results/*.md")}
    lines = (pages["paper"] + pages["measurements"]).splitlines()
    for row in (row for row in found["findings"] if row["recipe"] != "hardware-bursts"):
        ours = Estimate(row["ours"], *row["ours_interval"]) if row["ours_interval"] else None
        (line,) = [line for line in lines if line.startswith(f"| {row['name']} |")]
        assert row["verdict"] in line and (ours is None or str(ours) in line)
    report = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    simulated = pages["platforms"] + pages["controllers"] + pages["measurements"].partition("## On IBM")[0]
    values = re.findall(r"\| ([\d.e+-]+ \[[\d.e+-]+, [\d.e+-]+\])", simulated)
    assert len(values) > 150 and not [value for value in values if value not in report]
    assert {p.name for p in (tmp_path / "figures").iterdir()} == {p.name for p in COMMITTED.glob("figures/*")}
    assert "sample more" in cli.refuses(
        "reproduce patch adaptive-15 --quick --stats", COMMITTED / "stats.csv", "--out", tmp_path
    )
