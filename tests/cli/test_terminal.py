"""Help, lists and tables in an 80-column terminal."""

import re
import shlex
import sys

import pytest

from qectempo.analysis.showing import Table
from qectempo.cli._commands import COMMANDS
from qectempo.cli._printing import show

PREDICT = "predict --p 0.005 --idle-rate 1 --distance"


@pytest.fixture(autouse=True)
def narrow(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("qectempo.cli._printing._width", lambda stream: 80 if stream is sys.stdout else 1000)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_a_whole_summary_headings_and_an_example_that_parses(cli, name):
    page, command = cli(name, "--help").out, COMMANDS[name]
    assert max(map(len, page.splitlines())) <= 80 and "\nOutput:\n" in page
    assert command.summary in " ".join(cli("--help").out.split())
    example = shlex.split(page.partition("\nExample:\n")[2].replace("\\\n", ""))
    assert example == ["qectempo", name, *command.example.split()]
    assert command.parser(name).arguments(example[2:])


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
def test_tables_fit(cli, line):
    lines = cli(line).out.splitlines()
    rules = [k for k, text in enumerate(lines) if re.fullmatch(r"[- ]+", text)]
    for k in rules:
        assert len(lines[k]) <= 80 and len(lines[k + 1]) <= 80
    assert rules


@pytest.mark.parametrize("columns", [3, 12])
def test_cells_wrap_between_words_and_no_number_is_cut(capsys, columns):
    row = ["word " * 12, *["1.23e-04 [1.11e-04, 1.35e-04]"] * columns]
    show(None, [Table("", list("abcdefghijklm")[: columns + 1], [row])], as_json=False)
    out = capsys.readouterr().out
    assert [out.count(word) for word in ("word", "1.23e-04", "[1.11e-04,", "1.35e-04]")] == [12, *[columns] * 3]
    assert (max(map(len, out.splitlines())) <= 80) == (columns == 3)


def test_users_text_is_not_markup(capsys):
    show(None, ["[bold]a[/bold] :smile: \x1b[31m", Table("", ["[red]b"], [["[/c]"]])], as_json=False)
    assert capsys.readouterr().out.split() == ["[bold]a[/bold]", ":smile:", "[31m", "[red]b", "------", "[/c]"]


def test_a_preset_warns_only_of_what_was_changed(cli, tmp_path):
    line = "generate --device rubidium --distance 3 --rounds 2 --dt 50ms --out", tmp_path
    assert cli(*line).err == "" and "capped" in cli(*line, "--t1 0.1s").err
    assert "assumed" in cli("device rubidium").out
