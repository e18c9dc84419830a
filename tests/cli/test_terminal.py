"""Help, lists and tables in an 80-column terminal."""

import re
import shlex

import pytest
import typer

from qectempo.cli._help import EXAMPLES
from qectempo.cli._lists import spread
from qectempo.cli._main import app
from qectempo.cli.output._tables import table_lines

COMMANDS = typer.main.get_command(app).commands
PREDICT = "predict --p 0.005 --idle-rate 1 --distance"


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_a_whole_summary_headings_and_an_example_that_parses(cli, name):
    page, command = cli(name, "--help").out, COMMANDS[name]
    assert max(map(len, page.splitlines())) <= 80 and "\nOutput:\n" in page
    assert command.help in " ".join(cli("--help").out.split())
    example = shlex.split(page.partition("\nExample:\n")[2].replace("\\\n", ""))
    assert example == ["qectempo", name, *EXAMPLES[name].split()]
    command.make_context(name, spread(command.params, example[2:]))


@pytest.mark.parametrize(
    ("text", "distances"), [("3,5,7", [3, 5, 7]), ("15..21", [15, 17, 19, 21]), ("3, 4..8 11", [3, 5, 7, 11])]
)
def test_lists_and_ranges(cli, text, distances):
    assert [row["d"] for row in cli.json(PREDICT, text)["results"]] == distances


def test_a_comma_that_may_be_decimal_is_refused(cli, tmp_path):
    line = "generate --distance=3,5 --idle-rate 1 --rounds 3 --out", tmp_path
    assert len(cli.json(*line, "--p 0.01,0.02 --dt 1,2,4")["files"]) == 12
    for options in ("--p 0,01 --dt 1", "--p 0.01 --dt 1,5"):
        assert "decimal" in cli.refuses(*line, options)
    assert "rising range" in cli.refuses(PREDICT, "9..3")


@pytest.mark.parametrize("line", [f"{PREDICT} 3..25", "predict --device willow --distance 3,5", "device rubidium"])
def test_tables_fit_and_their_columns_have_names_of_their_own(cli, line):
    lines = cli(line).out.splitlines()
    rules = [k for k, text in enumerate(lines) if re.fullmatch(r"[- ]+", text)]
    for k in rules:
        names = re.split(r"  +", lines[k - 1])
        assert len(lines[k]) <= 80 and len(set(names)) == len(names) == len(lines[k].split())
    assert rules


def test_text_wraps_and_figures_move_to_another_block():
    figure = "1.23e-04 [1.11e-04, 1.35e-04]"
    lines = list(table_lines("abcd", [["word " * 12, figure, figure, figure]], is_text=[True, *[False] * 3], width=80))
    assert max(map(len, lines)) <= 80 and sum(figure in line for line in lines) == 3


def test_a_preset_warns_only_of_what_was_changed(cli, tmp_path):
    line = "generate --device rubidium --distance 3 --rounds 2 --dt 50ms --out", tmp_path
    assert cli(*line).err == "" and "capped" in cli(*line, "--t1 0.1s").err
    assert "assumed" in cli("device rubidium").out


def test_text_narrows_further_to_keep_one_block_and_its_later_lines_are_indented():
    row = ["word " * 9, "1.23e-04 [1.11e-04, 1.35e-04]", "1.23 [1.11, 1.35]", "1.000"]
    header, _, first, *later = table_lines("abcd", [row], is_text=[True, *[False] * 3], width=80)
    assert header.split() == list("abcd") and first.endswith("1.000")
    assert later and all(line.startswith("  word") for line in later)
