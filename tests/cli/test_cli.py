import numpy as np
import pytest
import sinter
from helpers import planted, run, stat, write_stats
from matplotlib.figure import Figure

from qectempo import analysis

MODEL = "--distance 5 --p 0.01 --idle-rate 1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize --distance 4 --p 0.01 --idle-rate 1", "odd"),
        ("optimize --distance 5 --p nan --idle-rate 1", "p is nan"),
        ("optimize --distance 5 --p 0.01 --idle-rate -1", "--idle-rate is -1"),
        ("optimize --distance 5 --p 0.01 --idle-rate 0", "waiting is free"),
        ("optimize --distance 5 --p 0.6 --idle-rate 1", "maximum"),
        ("optimize --distance 5 --idle-rate 1", "--p is missing"),
        (f"optimize {MODEL} --min-dt 500", "maximum"),
        (f"optimize {MODEL} --basis Y", "X, Z"),
        (f"optimize {MODEL} --decoder nope", "choose from"),
        (f"optimize {MODEL} --processes 0", "1 or more"),
        ("predict --distance five --p 0.01 --idle-rate 1", "--distance"),
        ("predict --distance 5 --device willow --p 0.01", "--p cannot be used"),
        (f"generate {MODEL} --dt --rounds 5", "empty"),
        (f"generate {MODEL} --dt 1 -2 --rounds 5", "-2"),
        (f"generate {MODEL} --dt 1", "--total-time and --rounds"),
        (f"generate {MODEL} --dt 1 100 --rounds 5", "maximum"),
        (f"generate {MODEL} --dt 1e-9 --total-time 1000", "limit"),
        ("collect nowhere --max-shots 5", "cannot read nowhere"),
        ("plot nowhere.csv", "cannot read nowhere.csv"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(cli, tmp_path, line, message):
    assert message in cli.refuses(line, "--out", tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_generate_centres_a_grid_on_each_distance(cli, tmp_path):
    files = cli.json("generate --distance 5 11 --p 0.01 --idle-rate 2 --dt-points 3 --rounds 3d --out", tmp_path)[
        "files"
    ]
    found = [sinter.comma_separated_key_values(file) for file in files]
    assert [(m["d"], m["r"], m["dt"]) for m in found[1::3]] == [(5, 15, 0.357), (11, 33, 0.132)]


@pytest.mark.slow
def test_fit_and_plot(cli, tmp_path):
    path = write_stats(
        tmp_path / "s.csv", planted(np.random.default_rng(0), ps=[0.01], beta=2, p_th=0.029, shots=10**6)
    )
    result = cli.json("fit --free A g", path)
    assert [result["fits"][0][key] for key in ("A", "g", "beta", "p_th")] == pytest.approx(
        [1.2, 0.75, 2, 0.029], rel=0.03
    )
    assert result["optima"][0]["eta"] == pytest.approx(0.375, abs=0.02)
    assert "eta = 0.3" in cli("fit", path).out
    cli("plot", path, "--out", tmp_path)
    assert {p.name for p in tmp_path.glob("*.png")} == {
        f"{x}.png" for x in ("rate", "probability", "gain", "interval", "optimum")
    }
    cli("plot", path, "--kind gain --format pdf svg --out", tmp_path)
    assert (tmp_path / "gain.pdf").read_bytes().startswith(b"%PDF") and "<svg" in (tmp_path / "gain.svg").read_text()


def test_stats_with_no_usable_task(cli, tmp_path):
    path = write_stats(tmp_path / "s.csv", [stat(10, 1, name="x")])
    assert "no usable task" in cli.refuses("fit", path)
    assert "no usable task" in cli.refuses("threshold", path)


def test_plots_draw_the_data_on_the_callers_axes():
    stats = [stat(1000, errors, d=5, dt=dt, r=10) for dt, errors in [(1, 100), (2, 0), (4, 500)]]
    ax = Figure().add_subplot()
    analysis.plot_sweep(ax, analysis.group_stats(stats, swept=["d", "dt"], needs=["T"])[0])
    (bars,) = ax.containers
    assert bars[0].get_xydata().tolist() == [[1, pytest.approx(-np.log(0.8) / 20)]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "$d$ = 5",
        "no errors (upper limit)",
        "saturated (lower limit)",
    ]


def test_predict_imports_nothing_heavy():
    script = f"""
import sys
from qectempo.cli._main import run
run("predict {MODEL}".split())
print(sorted({{"scipy", "matplotlib", "pymatching", "sinter"}} & set(sys.modules)))
"""
    assert run("python", "-c", script).stdout.splitlines()[-1] == "[]"
