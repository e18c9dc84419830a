"""The default decoder of the codes that matching does not suit."""

import numpy as np
import pytest
import scalerqec
import sinter
import stim
from helpers import SHARED, generated, matching_errors, needs_real_files, sigmas_apart, stock_collect, write_stats

from qectempo.analysis.stats import pool_replicas
from qectempo.circuits import (
    RUBIDIUM,
    WILLOW,
    ColourCode,
    DeviceNoise,
    InputError,
    Leakage,
    Memory,
    Patch,
    Rule,
    ScaledNoise,
)
from qectempo.circuits.records import replicas_in
from qectempo.sinter_tasks import BpOsd, collect, make_task
from qectempo.sinter_tasks.decoding import is_matched
from qectempo.sinter_tasks.rare import ReplicaTask

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")


class Published(ScaledNoise):
    """That of Bravyi and others, in which the data idle for two steps of a round."""

    def rules(self):
        return super().rules() | {"H": Rule()}

    def rule_at(self, gate, places):
        is_idle_data = gate == "CX" and len(places) == 1 and sum(places[0]) % 2 == 0
        return Rule(idle=self.rules()["I"].after) if is_idle_data else self.rules()[gate]


def colour(p, rounds, distance=5, **noise):
    return Memory(
        code=ColourCode(distance), noise=ScaledNoise(model="uniform", p=p, **noise), interval=1, rounds=rounds
    )


def count(source, shots):
    (stat,) = collect([source], max_shots=shots, processes=1)
    return stat


def test_the_small_bicycle_code_fails_as_in_the_reference():
    run = {
        "code": "bb72",
        "noise": Published(model="uniform", p=0.005),
        "interval": 1,
        "rounds": 6,
        "noiseless_ends": True,
    }
    x, z = (count(Memory(basis=basis, **run), 4000).errors / 4000 for basis in "XZ")
    assert sigmas_apart(4000 * (x + z - x * z), 4000, 1900, 10_000) < 5


def test_windows_on_one_basis_decode_the_same_shots_nearly_as_well_as_the_library_does_with_all_of_them():
    circuit = Memory(code="bb72", p=0.012, idle_rate=1, interval=1, rounds=30).circuit()
    model = circuit.detector_error_model()
    events, flips = circuit.compile_detector_sampler(seed=0).sample(1000, separate_observables=True, bit_packed=True)
    ours = BpOsd().compile_decoder_for_dem(dem=model).decode_shots_bit_packed(bit_packed_detection_event_data=events)
    whole = scalerqec.BpOsd(model).decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
    errors = [(each != flips).any(axis=1).sum() for each in (ours, whole)]
    assert 50 < errors[0] < 1.2 * errors[1]


@pytest.mark.parametrize("code", [Patch(3), ColourCode(3)], ids=["surface", "colour"])
def test_no_detector_of_a_small_codes_own_basis_is_left_out(code):
    """Each of their checks also fires alone, so every fault looks like the sum of two others."""
    circuit = Memory(code=code, p=0.01, idle_rate=1, interval=1, rounds=4).circuit()
    assert len(BpOsd().compile_decoder_for_dem(dem=circuit.detector_error_model()).kept) == 5 * len(code.checks("Z"))


def test_a_colour_circuit_of_ones_own_is_not_matched_and_a_surface_code_is():
    circuit = generated("color_code:memory_xyz", 3, 6, 0.001)
    stat = count(circuit, 20_000)
    assert stat.custom_counts["bposd_shots"] == stat.shots and stat.errors < 0.8 * matching_errors(circuit, 20_000)
    assert not count(generated("surface_code:rotated_memory_x", 3, 3, 0.01), 100).custom_counts["bposd_shots"]


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("device", [WILLOW, RUBIDIUM], ids=["willow", "rubidium"])
def test_a_small_patch_from_a_file_is_matched_though_a_rare_fault_may_lose_to_two_likely_ones(device, basis):
    noise = DeviceNoise(device)
    memory = Memory(distance=3, noise=noise, interval=4 * noise.cycle_time, rounds=9, basis=basis)
    assert is_matched(sinter.Task(circuit=memory.circuit()))


def test_shots_that_an_earlier_release_matched_are_not_resumed(tmp_path):
    task = sinter.Task(circuit=generated("color_code:memory_xyz", 3, 3, 0.001), json_metadata={"d": 3})
    stat = count(task, 10)
    earlier = sinter.TaskStats(strong_id=stat.strong_id, decoder=stat.decoder, json_metadata={"d": 3}, shots=10)
    with pytest.raises(InputError, match="by matching, which does not suit it"):
        collect([task], out=write_stats(tmp_path / "stats.csv", [earlier]), max_shots=20, processes=1)


@needs_real_files
def test_a_real_bicycle_circuit_whose_layers_are_uneven():
    circuit = stim.Circuit.from_file(SHARED / "circuits" / "relay_18_4_3_choi_XZ_p0.003.stim")
    events, flips = circuit.compile_detector_sampler(seed=0).sample(4000, separate_observables=True)
    whole = np.any(scalerqec.BpOsd(circuit.detector_error_model()).decode_batch(events) != flips, axis=1).sum()
    assert sigmas_apart(count(circuit, 4000).errors, 4000, whole, 4000) < 5


@pytest.mark.slow
def test_stock_sinter_loads_it(tmp_path):
    memory = colour(0.005, 4, distance=3)
    memory.circuit().to_file(tmp_path / memory.file_name())
    loading = ["--custom_decoders_module_function", "qectempo.sinter_tasks:decoders", "--decoders", "qectempo-bposd"]
    (stat,) = stock_collect(tmp_path, tmp_path / "stats.csv", *loading, "--max_shots", 4000)
    assert sigmas_apart(stat.errors, stat.shots, count(make_task(memory), 4000).errors, 4000) < 5


@pytest.mark.slow
@pytest.mark.parametrize("leakage", [Leakage(), Leakage(gate_leakage=5e-4, leakage_removal=1)], ids=["Pauli", "leaky"])
def test_an_estimate_agrees_with_a_count(leakage):
    task = make_task(colour(0.001, 3, leakage=leakage))
    counted, found = count(task, 600_000), pool_replicas(replicas_in(count(ReplicaTask(task), 24).custom_counts))
    assert counted.errors > 200 and found.probability == pytest.approx(counted.errors / counted.shots, rel=0.45)
