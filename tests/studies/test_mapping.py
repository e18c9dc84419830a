"""A sweep over values of a device or a noise model."""

import pytest
from helpers import CASES
from matplotlib.figure import Figure

from qectempo import optimize
from qectempo.circuits import WILLOW

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
DEVICE = f"--device {CASES / 'dephasing.toml'} --distance 3 --precision 0.4"


@pytest.mark.slow
def test_a_map_has_each_points_own_answer_and_resumes(cli, tmp_path):
    line = f"optimize {DEVICE} --sweep t2=3s,200ms --sweep two_qubit_error=0.004,0.008 --out"
    found = cli.json(line, tmp_path)
    assert [tuple(row["sweep"].items()) for row in found["results"]] == [
        (("t2_us", t2), ("two_qubit_error", error)) for t2 in (2e5, 3e6) for error in (0.004, 0.008)
    ]
    assert [row["bare_rate"] for row in found["results"]] == pytest.approx([1 / 400] * 2 + [1 / 6000] * 2)
    (alone,) = cli.json(f"optimize {DEVICE} --t2 3s --set two_qubit_error=0.008 --out", tmp_path / "one")["results"]
    last = found["results"][-1]
    assert last["rate"] == pytest.approx(alone["rate"], rel=0.3) and last["gain"] > 2 * found["results"][0]["gain"]
    assert {path.name for path in tmp_path.glob("*.png")} == {"map-interval.png", "map-gain.png", "map-rate.png"}
    stored = (tmp_path / "stats.csv").read_text()
    cli(line, tmp_path)
    assert len((tmp_path / "stats.csv").read_text()) < 1.3 * len(stored)


@pytest.mark.slow
def test_in_the_papers_model_the_best_interval_is_inverse_to_the_idle_rate_and_the_curve_shows_where_waiting_pays():
    found = optimize(distance=5, p=0.01, baseline=4, sweep={"idle_rate": [0.02, 2]}, precision=0.2)
    slow, fast = (each.optimum.interval.value for each in found)
    assert slow / fast == pytest.approx(100, rel=0.5) and found.to_records()[0]["idle_rate"] == 0.02
    found.plot(ax := Figure().subplots(), "interval")
    assert ax.get_legend_handles_labels()[1] == ["waiting pays to the left"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep t2=1s", "one value"),
        ("--sweep t2=1,5s", "decimal"),
        ("--sweep two_qubit_error=0,001,0,002", "decimal"),
        ("--sweep colour=1,2", "key of --sweep"),
        ("--sweep t2=1s,2s --t2 1s", "also given"),
        ("--sweep t2=1s,2s --sweep t1=5s,6s --sweep readout_error=0.1,0.2", "3 keys"),
        ("--sweep t2=1s,2s --target 1e-9", "--target"),
        ("--sweep p=0.1,0.2", "--p"),
    ],
)
def test_a_sweep_that_is_unclear_is_refused(cli, tmp_path, options, message):
    assert message in cli.refuses("optimize", DEVICE, options, "--out", tmp_path)


def test_a_swept_cycle_cannot_be_the_unit():
    with pytest.raises(ValueError, match="cannot be their unit"):
        optimize(device=WILLOW, distance=3, unit="cycles", sweep={"cycle_time": ["2us", "3us"]})
