"""`learn`, from a folder of shots to a device file, a report and a best interval."""

import pytest
from helpers import RELEASED, SHARED, needs_real_files

from qectempo import studies
from qectempo.circuits import CircuitMemory, Device, DeviceNoise, read_device

HIDDEN = Device(t1=3000, t2=1200, cycle_time=1, one_qubit_error=5e-4, two_qubit_error=0.005, readout_error=0.006)


@pytest.mark.slow
def test_the_advice_from_shots_is_that_for_the_hidden_device(cli, tmp_path):
    for seed, (basis, interval) in enumerate((basis, dt) for basis in "XZ" for dt in (1, 15, 60)):
        memory = CircuitMemory(distance=3, noise=DeviceNoise(HIDDEN), interval=interval, rounds=6, basis=basis)
        stem = tmp_path / f"b={basis},d=3,dt={interval},r=6,unit=us"
        memory.circuit().without_noise().to_file(f"{stem}.stim")
        memory.circuit().compile_sampler(seed=seed).sample_write(10_000, filepath=f"{stem}.b8", format="b8")
    out = tmp_path / "out"
    found = cli.json("learn", tmp_path, "--distance 5 --precision 0.15 --device willow --cycle-time 1us --out", out)
    assert (found["t1_us"], found["t2_us"]) == pytest.approx((3000, 1200), rel=0.1)
    assert all(run["p_L"] == pytest.approx(run["modelled_p_L"], rel=0.35) for run in found["runs"])
    (truth,) = studies.optimize(device=HIDDEN, distance=5, precision=0.15)
    (row,) = found["results"]
    assert row["d"] == 5 and row["dt_opt"] == pytest.approx(truth.optimum.interval.value, rel=0.5)
    assert row["rate"] == pytest.approx(truth.optimum.rate.value, rel=0.3)
    assert cli.json("device", found["device"])["t2_us"] == pytest.approx(found["t2_us"], rel=1e-4)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 5 and "<td>89</td>" in page and "measure every" in page


@pytest.mark.slow
@needs_real_files
@pytest.mark.parametrize(("folder", "words"), [("hanoi_q19_echo", "coherent error"), ("hanoi_q12_echo", "more often")])
def test_a_model_that_fails_withholds_the_advice(cli, tmp_path, folder, words):
    found = cli.json("learn", SHARED / "hardware" / "ibm_delay" / folder, "--out", tmp_path)
    assert found["results"] == [] and words in found["advice"]
    assert [run["shots"] for run in found["runs"]] == [100_000] * 6


def test_a_learned_device_file_of_a_release_keeps_its_measured_cycle():
    noise = DeviceNoise(read_device(RELEASED / "learned" / "device.toml"))
    ((_, (p_x, p_y, p_z)),) = noise.rules()["M"].idle
    assert (p_x + p_y, p_y + p_z) == pytest.approx((noise.device.cycle_bit_flip, noise.device.cycle_phase_flip))
    assert noise.rules()["M"].after == [("X_ERROR", (noise.device.ancilla_flip,))]
