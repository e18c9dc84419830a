"""Other codes through the commands, and the question of which one to build."""

import math

import pytest
import stim
from helpers import CASES

from qectempo.studies.choosing import fitting_blocks

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
DEVICE = f"--device {CASES / 'dephasing.toml'}"


def test_the_codes_that_fit_are_those_that_one_counts_by_hand():
    found = {(x.code.name, x.code.least_distance): (x.copies, x.qubits) for x in fitting_blocks(300, 12)}
    assert found == {
        ("surface", 3): (12, 12 * 17),
        ("toric", 3): (6, 6 * 36),
        ("colour", 3): (12, 12 * 13),
        ("bb72", 6): (1, 144),
        ("bb144", 12): (1, 288),
    }


@pytest.mark.slow
def test_the_best_code_is_that_whose_blocks_together_fail_least(cli, tmp_path):
    found = cli.json(
        "optimize", DEVICE, "--qubits 36 --logical 2 --total-time 1s --vary code --precision 0.3 --out", tmp_path
    )
    codes = {row["code"]: row for row in found["codes"]}
    assert {name: row["blocks"] for name, row in codes.items()} == {"surface": 2, "toric": 1, "colour": 2}
    assert found["best"]["rate"] == min(row["rate"] for row in codes.values()) < codes["colour"]["rate"]
    alone = cli.json("optimize", DEVICE, "--distance 3 --precision 0.3 --out", tmp_path / "alone")
    assert alone["time_unit"] == found["time_unit"] == "ms"
    assert codes["surface"]["rate"] == pytest.approx(2 * alone["results"][0]["rate"], rel=0.3)
    assert codes["toric"]["failure_probability"] == pytest.approx(1 - math.exp(-1000 * codes["toric"]["rate"]))
    rows = {row["code"]: row for row in found["results"]}
    assert rows["toric"]["rate_per_logical_qubit"] == pytest.approx(rows["toric"]["rate"] / 2)
    assert (tmp_path / "codes.png").exists() and "bare qubits" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{DEVICE} --qubits 100 --logical 12", "at least 144"),
        (f"{DEVICE} --logical 2", "budget is missing"),
        ("--p 0.01 --idle-rate 1 --qubits 100 --logical 2", "compared with their gates"),
        (f"{DEVICE} --qubits 100 --logical 2 --code bb72", "take 144"),
    ],
)
def test_what_cannot_be_compared_is_refused(cli, tmp_path, options, message):
    assert message in cli.refuses("optimize --vary code", options, "--out", tmp_path)


@pytest.mark.slow
def test_a_colour_code_is_exported_and_its_gate_error_learned(cli, tmp_path):
    memory = f"--code colour --distance 3 {DEVICE} --dt 5ms 20ms --rounds 4 --basis both --out"
    cli("export", memory, tmp_path / "runs")
    cli("generate", memory, tmp_path / "noisy", "--set two_qubit_error=0.004")
    for twin in (tmp_path / "runs").glob("*.stim"):
        if "state=minus" in twin.stem or "state=one" in twin.stem or "state=1" in twin.stem:
            twin.unlink()
            continue
        terms = {term for term in twin.stem.split(",") if term.startswith(("b=", "dt="))}
        (noisy,) = [path for path in (tmp_path / "noisy").iterdir() if terms <= set(path.stem.split(","))]
        shots = stim.Circuit.from_file(noisy).compile_sampler(seed=0).sample(20_000)
        stim.write_shot_data_file(
            data=shots, path=twin.with_suffix(".01"), format="01", num_measurements=shots.shape[1]
        )
    found = cli.json("learn", tmp_path / "runs", "--max-seconds 2 --out", tmp_path / "learned")
    assert cli.json("device", found["device"])["two_qubit_error"] == pytest.approx(0.004, rel=0.25)
