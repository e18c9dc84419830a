"""A noiseless circuit takes a device's whole noise."""

import math

import pytest
import stim
from helpers import RELEASED, error_table

from qectempo.circuits import Device, DeviceNoise, Memory, QectempoWarning, retime

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
ERRORS = {"one_qubit_error": 0.001, "two_qubit_error": 0.004, "readout_error": 0.01, "reset_error": 0.002}


def generated(**noise):
    return stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=5, **noise)


def test_gates_readouts_and_resets_get_what_stims_generator_gives_them():
    device = Device(t1=math.inf, t2=math.inf, cycle_time=1, **ERRORS | {"one_qubit_error": 0.004})
    with pytest.warns(QectempoWarning, match="has no noise"):
        noisy = retime(generated(), wait=0, device=device)
    own = generated(
        after_clifford_depolarization=0.004, before_measure_flip_probability=0.01, after_reset_flip_probability=0.002
    )
    assert error_table(noisy) == pytest.approx(error_table(own), rel=1e-4) and "REPEAT" in str(noisy)
    assert retime(own, wait=0, device=device) == own


def test_the_data_decay_for_a_whole_interval_in_each_round():
    times = {"t1": 100, "t2": 80, "cycle_time": 1, "one_qubit_time": 0.03, "two_qubit_time": 0.05}
    memory = Memory(distance=3, noise=DeviceNoise(Device(**times, **ERRORS)), interval=4, rounds=8)
    noisy = retime(memory.circuit().without_noise(), wait=3, device=Device(**times, **ERRORS))
    firing = [x.compile_detector_sampler(seed=0).sample(100_000)[:, 20:44].mean() for x in (noisy, memory.circuit())]
    assert firing[0] == pytest.approx(firing[1], rel=0.02)


def test_a_learned_chip_gives_each_qubit_its_own_noise_and_other_circuits_the_typical():
    path = RELEASED / "learned_chip" / "device.toml"
    text = str(retime(generated(), wait=0, device=path))
    assert "CX 2 3\nDEPOLARIZE2(0.00246962) 2 3" in text and "MR(0.0078678) 2\n" in text
    larger = stim.Circuit.generated("surface_code:rotated_memory_x", distance=5, rounds=3)
    with pytest.warns(QectempoWarning, match="typical values"):
        assert "DEPOLARIZE2(0.00260423)" in str(retime(larger, wait=0, device=path))
