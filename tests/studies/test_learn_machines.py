"""`learn` on made-up machines whose truth is known, and on real ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sinter
import stim
from cases import machines
from helpers import CASES, RELEASED, SHARED, matching_errors, needs_real_files

from qectempo import studies
from qectempo.analysis import Recording, fit_machine, read_recordings
from qectempo.circuits import InputError, read_device

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
QUICK = {"cycle_time": 1, "precision": 0.3, "seed": 0}


def chain_shots(rounds, shots, *, distance=3, readout=0.03, seed=0):
    circuit = machines.generated("repetition_code:memory", distance, rounds, 0.005, readout, 0.005)
    return circuit, circuit.compile_sampler(seed=seed).sample(shots)


def said(learned):
    return " ".join(learned.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "truth"), [("bad_qubit", 7090e-6), ("xzzx", 7160e-6), ("crosstalk", 7320e-6)])
def test_the_advice_is_for_the_memory_that_ran(name, truth, tmp_path):
    machines.MACHINES[name].run(tmp_path / "runs")
    learned = studies.learn(tmp_path / "runs", out=tmp_path / "out", **QUICK)
    assert learned.results[0].optimum.rate.value == pytest.approx(truth, rel=0.12)
    assert ("does not beat a bare qubit" in learned.advice) == (name != "xzzx")
    assert ("qubit 10 has a T1" in said(learned)) == (name == "bad_qubit")
    assert all(run.model_tally.firing == pytest.approx(run.tally.firing, rel=0.03) for run in learned.runs)
    stats = sinter.read_stats_from_csv_files(tmp_path / "out" / "stats.csv")
    assert sorted(stat.errors for stat in stats) == sorted(run.tally.errors for run in learned.runs)
    assert [stim.DetectorErrorModel.from_file(x).num_detectors for x in tmp_path.rglob("*.dem")] == [48] * 6
    if name == "bad_qubit":
        device = read_device(learned.device_file)
        assert (device.own("t1", "10"), device.own("t1", "8")) == pytest.approx((10, 200), rel=0.15)


def test_a_stored_chip_gives_the_rate_of_its_own_qubits_and_not_of_their_mean(cli):
    path = RELEASED / "learned_chip" / "device.toml"
    assert read_device(path).own("two_qubit_error", "1", "2") == 0.00275677
    (own,) = studies.optimize(device=path, distance=3, precision=0.3)
    assert own.optimum.rate.value == pytest.approx(7090e-6, rel=0.15)


def test_an_echo_and_none_are_learned_apart(tmp_path):
    machines.PLAIN.run(tmp_path, intervals=(1, 8), shots=5000, label="dd=XX,")
    replace(machines.PLAIN, t2=40).run(tmp_path, intervals=(1, 8), shots=5000, seed=1)
    learned = studies.learn(tmp_path, **QUICK)
    assert [group.fit.t2.value for group in learned.groups] == pytest.approx([150, 40], rel=0.12)
    assert learned.echo_gain.low > 1.5 and "The echo gains" in learned.verdict
    with pytest.raises(InputError):
        fit_machine(tmp_path)


def test_the_order_of_the_shots_changes_nothing():
    circuit, results = chain_shots(3, 20_000)
    as_run, ordered = (studies.learn(Recording(circuit, x)) for x in (results, results[np.lexsort(results.T)]))
    assert not ordered.others and ordered.runs[0].tally.errors == pytest.approx(as_run.runs[0].tally.errors, abs=5)
    widths = [each.measured["readout_error"].log_sigma for each in (as_run, ordered)]
    assert 0.55 < widths[0] / widths[1] < 1.8


def test_counts_that_are_only_a_little_quieter_backwards_are_refused(tmp_path):
    circuit = machines.generated("repetition_code:memory", 3, 4, 0.004, 0.025, 0.004)
    machines.save(tmp_path / "a", circuit, circuit.compile_sampler(seed=0).sample(100_000), key=lambda bits: bits)
    with pytest.raises(InputError, match="wrong order"):
        studies.learn(tmp_path)


def test_a_step_and_two_places_are_not_pooled():
    stepped = studies.learn(CASES / "step_in_noise")
    assert "steps after 10,000" in said(stepped)
    assert [x.measured["cycle_bit_flip"].value for x in stepped.groups] == pytest.approx([0.01, 0.08], abs=0.006)
    places = studies.learn(CASES / "two_patches")
    errors = sorted(group.measured["two_qubit_error"].value for group in places.groups)
    assert errors == pytest.approx([0.004, 0.016], abs=0.002)


def test_flicker_is_named_with_its_ancillas(tmp_path):
    machines.PLAIN.run(tmp_path / "steady", intervals=(1,))
    assert "flickers" not in said(studies.learn(tmp_path / "steady"))
    spells = replace(machines.PLAIN, own_readouts={9: 0.15, 11: 0.15})
    machines.PLAIN.run(tmp_path / "flicker", intervals=(1,), bad_spells=spells)
    assert "ancilla 9 and 11 flickers" in said(studies.learn(tmp_path / "flicker"))


def test_the_ancilla_at_fault_is_named():
    late = machines.late_noise()
    learned = studies.learn(Recording(late, late.compile_sampler(seed=0).sample(100_000)))
    assert "ancilla 7 gives 15% wrong results in rounds 4 and 5" in said(learned) and not learned.describes_a_device
    circuit, results = chain_shots(5, 10_000, readout=0.01)
    results[:, 2:10:2] ^= np.random.default_rng(0).random((10_000, 4)) < 0.7
    words = said(studies.learn(Recording(circuit, results)))
    assert "ancilla 1 gives" in words and "rounds 2, 3, 4 and 5" in words and "detuning" not in words


def test_both_directions_of_a_readout_are_measured(tmp_path):
    replace(machines.PLAIN, readout_error=0).run(tmp_path, intervals=(1,), misread=(0.005, 0.02))
    found = studies.learn(tmp_path).to_json()
    assert (found["readout_0_to_1"], found["readout_1_to_0"]) == pytest.approx((0.005, 0.02), abs=0.002)
    assert all(run["p_L"] == pytest.approx(run["modelled_p_L"], rel=0.3) for run in found["runs"])


def test_the_error_a_round_and_lambda_leave_the_ends_out():
    def flips(distance, rounds):
        circuit = machines.generated("repetition_code:memory", distance, rounds, 0.02, 0.03, 0.02)
        return circuit, -math.log1p(-2 * matching_errors(circuit, 200_000, seed=9) / 200_000) / 2

    runs, truth = [], {}
    for distance in (3, 5):
        (short, few), (long, many) = flips(distance, 5), flips(distance, 15)
        truth[distance] = (many - few) / 10
        runs += [Recording(x, x.compile_sampler(seed=1).sample(50_000)) for x in (short, long)]
    one_round, results = chain_shots(1, 3000)
    found = studies.learn(runs).to_json()
    assert {x["d"]: x["error_per_round"] for x in found["memories"]} == pytest.approx(truth, rel=0.15)
    assert found["lambda"] == pytest.approx(truth[3] / truth[5], rel=0.2)
    assert len(studies.learn([Recording(one_round, results), Recording(*chain_shots(3, 3000))]).runs) == 2


@pytest.mark.parametrize(
    "name", ["truth", "cirq_stimcirq_keys", "cirq_to_json", "ibm_runtime_encoder", "quantinuum_registers"]
)
def test_results_are_read_as_vendors_save_them(name):
    (run,) = read_recordings(CASES / "results" / name)
    assert sum(int(events.sum()) for events, _ in run.detection_events()) == 291


def test_jobs_are_joined_and_counts_may_be_text(tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    stim.Circuit("M 0 1\nDETECTOR rec[-1]").to_file(tmp_path / "a" / "b" / "r.stim")
    (tmp_path / "a" / "b" / "r.json").write_text('{"00": 2294.0, "10": "3"}')
    (tmp_path / "a" / "b" / "r.2.json").write_text('{"00": 100, "10": 4}')
    (run,) = read_recordings(tmp_path)
    events = np.vstack([events for events, _ in run.detection_events()])
    assert (len(events), events.sum()) == (2401, 7)


@needs_real_files
@pytest.mark.slow
def test_the_twin_fires_and_fails_as_sycamore_does():
    (run,) = studies.learn(SHARED / "hardware" / "sycamore" / "d3_r11").runs
    assert run.model_tally.firing == pytest.approx(0.1436, rel=0.03)
    assert run.measured.value == pytest.approx(0.294, abs=0.008)
    assert 1 < math.log1p(-2 * run.measured.value) / math.log1p(-2 * run.modelled.value) < 1.4


@needs_real_files
def test_a_wait_that_hurt_is_named_under_a_coherent_error():
    learned = studies.learn(SHARED / "hardware" / "ibm_delay" / "hanoi_q19_echo")
    assert "Waiting hurt the d = 3 X memory" in learned.verdict and not learned.results


def test_a_long_memory_reads_its_checks_as_1_half_the_time(tmp_path):
    replace(machines.PLAIN, readout_error=0).run(tmp_path, intervals=(1,), misread=(0.005, 0.03))
    (run, *_) = runs = read_recordings(tmp_path)
    errors = [op.gate_args_copy()[0] for op in fit_machine(runs).twin(run, 1).bulk_circuit() if op.name == "MR"]
    assert errors == pytest.approx([0.0175] * len(errors), abs=0.004)
