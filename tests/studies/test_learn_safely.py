"""What `learn` withholds, and what it leaves alone."""

import json
import shutil

import numpy as np
import pytest
import stim
from helpers import CASES, RELEASED, SHARED, needs_real_files, simulated_runs

from qectempo import studies
from qectempo.circuits import Device, InputError, find_rounds, read_circuit, read_device
from qectempo.circuits.exporting import stated_cycle

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
QUICK = {"precision": 0.3}
CHAIN = {"code": "repetition", "bases": "Z", "shots": 20_000}


def machine(t1):
    return Device(t1=t1, t2=t1, cycle_time=1, one_qubit_error=0, two_qubit_error=0.01, readout_error=0.01)


@pytest.mark.slow
def test_the_cycle_is_what_the_sheets_parts_add_up_to():
    """Four layers each of 20 and 40 ns, a readout and a reset make 1.24 µs, though no run is shorter than 3 µs."""
    sheet = read_device(CASES / "parts.toml")
    learned = studies.learn(simulated_runs(sheet, (3, 8, 15), shots=10_000), device=sheet, **QUICK)
    assert learned.device.cycle_time == pytest.approx(1.24)
    assert learned.answers[0].baseline == pytest.approx(1.24) and learned.results[0].optimum.interval.value > 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("t1", "intervals", "cycle_time", "cause"),
    [(60, (6, 9, 12), None, "the cycle is not known"), (1000, (1, 2, 3), 1, "far beyond the longest")],
)
def test_no_interval_is_advised_outside_those_that_ran(t1, intervals, cycle_time, cause):
    runs = simulated_runs(machine(t1), intervals, **CHAIN | {"shots": 20_000 if t1 == 60 else 1_500_000})
    learned = studies.learn(runs, cycle_time=cycle_time, **QUICK | {"precision": 0.1})
    assert cause in learned.advice and learned.results == []


def save_run(folder, *, hidden_flips=0.0):
    """One run, and so no search. A flip of every data qubit at once is seen by no detector."""
    circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=4, after_clifford_depolarization=0.01)
    results = circuit.compile_sampler(seed=0).sample(5000)
    results[:, -3:] ^= np.random.default_rng(0).random((5000, 1)) < hidden_flips
    folder.mkdir(exist_ok=True)
    circuit.without_noise().to_file(folder / "dt=2,unit=us.stim")
    stim.write_shot_data_file(data=results, path=folder / "dt=2,unit=us.b8", format="b8", num_measurements=11)
    return folder


def test_a_learned_circuit_keeps_the_mark_of_every_wait(cli, tmp_path):
    runs = tmp_path / "runs"
    cli("export --device willow --distance 3 --dt 2us --rounds 5 --out", runs)
    for twin in runs.glob("*.stim"):
        noisy = stim.Circuit(str(read_circuit(twin)).replace("I[qectempo-wait]", "DEPOLARIZE1(0.02)"))
        noisy.compile_sampler(seed=0).sample_write(2000, filepath=str(twin.with_suffix(".b8")), format="b8")
    learned = studies.learn(runs, out=tmp_path / "out")
    assert learned.device.cycle_time == 1.108  # The programs state it.
    found = [find_rounds(path) for path in (tmp_path / "out" / "learned-circuits").iterdir()]
    assert [(each.count, each.waits) for each in found] == [(5, 5), (5, 5)]


def test_nothing_of_a_misfit_is_written_and_nothing_stale_is_left(tmp_path):
    out = tmp_path / "out"
    assert studies.learn(save_run(tmp_path / "good"), out=out).device_file.exists()
    (out / "notes.txt").write_text("mine")
    learned = studies.learn(save_run(tmp_path / "bad", hidden_flips=0.2), out=out)
    assert learned.device_file is None and "fails far more often" in learned.advice
    left = {path.name for path in out.rglob("*") if path.is_file() and "inputs" not in path.parts}
    measured = {"stats.csv", "errors.png", "history.png", "chip.png"}
    assert left == {"notes.txt", "result.json", "report.html", "learned-files.json"} | measured
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "dt=2,unit=us.stim fails" in report.replace("Dt=", "dt=") and str(tmp_path) not in report


def test_an_edited_device_file_is_not_replaced(tmp_path):
    runs, out = save_run(tmp_path / "runs"), tmp_path / "out"
    path = studies.learn(runs, out=out).device_file
    path.write_text(edited := path.read_text() + "qubits = 5\n")
    with pytest.raises(InputError, match=r"device\.toml was edited"):
        studies.learn(runs, out=out)
    assert path.read_text() == edited


def test_released_runs_and_a_released_list_of_files_are_read(tmp_path):
    out = shutil.copytree(RELEASED / "learned_folder", tmp_path / "out")
    assert studies.learn(save_run(tmp_path / "runs"), out=out).device_file.exists()
    assert json.loads((out / "learned-files.json").read_text())["qectempo_learned_files"] == 1
    assert [stated_cycle(read_circuit(RELEASED / "exported" / f"format-{k}.stim")) for k in (1, 2)] == [None, 1.108]


@needs_real_files
@pytest.mark.slow
@pytest.mark.parametrize("name", ["cairo_q12_echo", "hanoi_q12_echo"])
def test_real_shots_that_no_model_fits_give_a_table_and_plots_but_no_device(cli, tmp_path, name):
    shown = cli("learn", SHARED / "hardware" / "ibm_delay" / name, "--out", tmp_path).out
    assert "the mean qubit" in shown and "0 [0, 0]" not in shown and (tmp_path / "chip.png").exists()
    assert "No interval is advised" in shown and not (tmp_path / "device.toml").exists()
