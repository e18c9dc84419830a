"""Heralds, analog values, flags and correlations, through the one decoder."""

import itertools
import math
import re

import numpy as np
import pymatching
import pytest
import sinter
import stim
from helpers import CASES, RELEASED, matching_errors, sigmas_apart
from scipy.stats import norm

from qectempo.circuits import (
    DeviceNoise,
    Feedback,
    IdleProfile,
    InputError,
    Leakage,
    Memory,
    PhenomenologicalNoise,
    ScaledNoise,
    add_gate_leakage,
    read_circuit,
    read_device,
)
from qectempo.circuits.noise import soft_decay, with_soft_readout
from qectempo.sinter_tasks import collect, make_task, tasks_from_files
from qectempo.sinter_tasks.control import ClosedLoop
from qectempo.sinter_tasks.own_weights import MeasuredValues, WeightedMemory

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")


def errors(circuit, shots, **options):
    memory, rng = WeightedMemory(circuit, **options), np.random.default_rng(1)
    return sum(memory.count(min(1000, shots - done), rng).errors for done in range(0, shots, 1000))


def collected(circuit, shots, decoder="qectempo", **options):
    return collect([circuit], max_shots=shots, processes=1, seed=0, decoder=decoder, **options)[0]


def erased_chain(p):
    return stim.Circuit((CASES / "erasure.stim").read_text().replace("0.002", str(p)))


def with_erasures(circuit, p):
    """In place of the data's depolarizing at the start of each round, and with its detectors moved to match."""
    lines, shift = [], 0
    for line in str(circuit).splitlines():
        if found := re.match(r"\s*DEPOLARIZE1\(0.123\) (.*)", line):
            shift = len(found[1].split())
            lines += [f"HERALDED_ERASE({p}) {found[1]}", *(f"DETECTOR rec[-{k + 1}]" for k in range(shift))]
        elif "rec[" in line and not lines[-1].startswith("HERALDED") and not is_last(lines):
            checks = shift - 1
            lines.append(re.sub(r"rec\[-(\d+)\]", lambda m: f"rec[-{int(m[1]) + shift * (int(m[1]) > checks)}]", line))  # noqa: B023
        else:
            lines.append(line)
    return stim.Circuit("\n".join(lines))


def is_last(lines):
    return any(re.match(r"M[ (]", line) for line in lines)


def erased_memory(d, rounds, erasure):
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=rounds,
        before_round_data_depolarization=0.123,
        after_clifford_depolarization=0.003,
    )
    return with_erasures(plain, erasure)


def test_heralds_are_used_by_default():
    p, shots = 0.3, 100_000
    expected = shots * p**3 / 2  # Only a chain that is all erased fails, and then half the time.
    assert abs(collected(erased_chain(p), shots).errors - expected) < 5 * math.sqrt(expected)
    assert collected(erased_chain(p), shots, "pymatching").errors > 2 * expected


def test_shots_that_were_decoded_without_their_heralds_are_not_resumed(tmp_path):
    erased_chain(0.3).to_file(tmp_path / "p=0.3.stim")
    (task,) = tasks_from_files(tmp_path)
    old = sinter.TaskStats(task.strong_id(), task.decoder, task.json_metadata, shots=100, errors=6)
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{old.to_csv_line()}\n")
    with pytest.raises(InputError, match="without their heralds"):
        collect([task], max_shots=200, processes=1, out=tmp_path / "s.csv")


@pytest.mark.slow
def test_heralds_and_analog_values_in_windows_fail_as_in_one_history():
    noise = PhenomenologicalNoise(p=0.008, b_read=3, soft_readout=True)
    for circuit in (erased_memory(3, 300, 0.02), Memory(distance=5, noise=noise, interval=0.2, rounds=400).circuit()):
        windowed, whole = (errors(circuit, 2000, windowed=each) for each in (True, False))
        assert 50 < whole < 900 and sigmas_apart(windowed, 2000, whole, 2000) < 2
        assert windowed < 0.8 * matching_errors(circuit, 2000)


def papers_model(soft):
    noise = PhenomenologicalNoise(p=0.01, b_read=2, idle_rate=0, soft_readout=soft)
    return Memory(distance=5, noise=noise, interval=1, rounds=10)


def test_soft_readout_gives_the_values_of_an_independent_simulation():
    for soft, expected in ((False, 744), (True, 258)):
        stat = collected(papers_model(soft), 200_000)
        assert sigmas_apart(stat.errors, stat.shots, expected, 40_000) < 3
        assert ("soft_readout" in stat.json_metadata) == soft
    assert sigmas_apart(collected(papers_model(True), 40_000, "pymatching").errors, 40_000, 744, 40_000) < 5


@pytest.mark.parametrize("decay", [0, 0.1])
def test_the_sign_of_a_soft_result_is_wrong_as_often_as_stated(decay):
    circuit = with_soft_readout(stim.Circuit("M(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), decay)
    assert abs(errors(circuit, 100_000) - 10_000) < 5 * 95


def test_three_soft_readouts_of_one_bit_fail_as_their_sum_does():
    checks = "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = with_soft_readout(stim.Circuit(f"M(0.15) 0 1 2\n{checks}"))
    expected = 200_000 * norm.cdf(norm.ppf(0.15) * math.sqrt(3))
    assert abs(errors(circuit, 200_000) - expected) < 5 * math.sqrt(expected)


@pytest.mark.slow
def test_correlations_alone_fail_as_pymatchings_do():
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.01
    )
    circuit = stim.Circuit("I_ERROR[qectempo-leak](1e-9) 0") + plain
    events, flips = plain.compile_detector_sampler(seed=0).sample(150_000, separate_observables=True)
    matching = pymatching.Matching.from_detector_error_model(
        plain.detector_error_model(decompose_errors=True), enable_correlations=True
    )
    stock = int((matching.decode_batch(events, enable_correlations=True) != flips).sum())
    assert sigmas_apart(errors(circuit, 150_000, correlated=True), 150_000, stock, 150_000) < 5
    assert sigmas_apart(errors(circuit, 150_000), 150_000, stock, 150_000) > 5


@pytest.mark.slow
def test_flags_correlations_and_analog_values_each_add_their_gain():
    def rate(correlated=False, **more):
        values = {"gate_leakage": 5e-4, "leakage_removal": 1, "removal_error": 0, "readout_error": 0.03}
        device = read_device(CASES / "atoms.toml").replace(**values, **more)
        circuit = Memory(distance=5, noise=device, interval="20ms", rounds=10, basis="X").circuit()
        return errors(circuit, 60_000, correlated=correlated)

    flags = {"leakage_flags": True}
    steps = [rate(), rate(**flags), rate(True, **flags), rate(True, soft_readout=True, **flags)]
    assert all(later < earlier - 2 * math.sqrt(earlier) for earlier, later in itertools.pairwise(steps))


def test_another_decoder_gets_the_shots_and_the_mean_effect_of_leakage():
    device = read_device(CASES / "atoms.toml").replace(gate_leakage=0.002, leakage_removal=1, removal_error=0)
    memory = Memory(distance=3, noise=device, interval="30ms", rounds=8, basis="X")
    ours, theirs = (collected(memory, 30_000, decoder) for decoder in ("qectempo", "pymatching"))
    assert (
        sigmas_apart(ours.errors, 30_000, theirs.errors, 30_000) < 5 and theirs.custom_counts["leaky_shots"] == 30_000
    )


def test_the_command_and_a_stored_circuit_have_soft_readout(cli, tmp_path):
    cli("generate --device willow --soft-readout --distance 3 --dt 2us --rounds 3 --out", tmp_path)
    (path,) = tmp_path.glob("*soft_readout=1*.qect")
    (stored,) = (RELEASED / "soft_readout").glob("*.stim")
    for circuit in (read_circuit(path), read_circuit(stored)):
        assert {soft_decay(op) for op in circuit.flattened() if op.name == "M"} == {round(0.84 / (2 * 68), 8)}
    assert make_task(papers_model(True)).strong_id() != make_task(papers_model(False)).strong_id()
    assert "soft readout" in cli.refuses("predict --p 0.01 --idle-rate 1 --distance 5 --soft-readout")


def test_each_shot_is_decoded_as_by_a_pymatching_graph_of_its_own():
    circuit, shots = papers_model(False).circuit().flattened(), 300
    rng, means = np.random.default_rng(0), np.full(circuit.num_measurements, 0.02)
    means[:12] = 0  # The first measurement of the checks is perfect.
    doubts = means * np.exp(rng.uniform(-6, 3, (shots, len(means))))
    events = stim.Circuit(str(circuit).replace("(0.02)", "(0.08)")).compile_detector_sampler(seed=0).sample(shots)
    decoder = MeasuredValues(circuit, 0.9 * means)
    theirs = []
    for fired, own in zip(events, doubts + 0.1 * means, strict=True):
        errors_of_results, lines = iter(own), []
        for op in circuit:
            groups = op.target_groups() if op.num_measurements else ()
            for group in groups:
                targets = "*".join(f"{x.pauli_type * (op.name == 'MPP')}{x.value}" for x in group)
                lines.append(f"{op.name}({next(errors_of_results)}) {targets}")
            lines += [] if groups else [str(op)]
        model = stim.Circuit("\n".join(lines)).detector_error_model(decompose_errors=True)
        theirs.append(pymatching.Matching(model).decode(fired))
    assert np.count_nonzero(decoder.predict(events, doubts) != theirs) <= 1  # Weights are rounded differently.
    assert np.count_nonzero(decoder.predict(events, None) != theirs) > 5


@pytest.mark.slow
def test_heralds_and_leakage_are_decoded_together():
    heralded = erased_memory(3, 200, 0.02)
    alone, slight = errors(heralded, 4000), errors(add_gate_leakage(heralded, Leakage(gate_leakage=1e-9)), 4000)
    assert sigmas_apart(alone, 4000, slight, 4000) < 5
    leaky = [
        add_gate_leakage(erased_memory(3, 5, 0.02), Leakage(gate_leakage=0.002, leakage_flags=x)) for x in (False, True)
    ]
    without_flags, with_flags = (errors(each, 40_000) for each in leaky)
    assert with_flags < without_flags and sigmas_apart(with_flags, 40_000, without_flags, 40_000) > 5


def steady_loop(noise, interval, rounds, **run):
    rate = noise.idle_rate
    policy = Feedback(
        controller="steady", dt_low=interval, dt_high=interval, quiet_rate=rate, burst_rate=2 * rate, burst_duration=1
    )
    return Memory.from_circuit(Memory(noise=noise, total_time=interval * rounds, policy=policy, **run).circuit())


LOSSY = read_device(CASES / "atoms.toml").replace(gate_leakage=0.001, leakage_time="2s", leakage_flags=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "rounds", "correlated", "more"),
    [
        (DeviceNoise(LOSSY.replace(leakage_removal=1), "ms"), 30, True, {}),
        (DeviceNoise(LOSSY.replace(leakage_removal=3, seepage_time="50ms"), "ms"), 10, False, {"pattern": "X,XZ"}),
        (DeviceNoise(LOSSY.replace(leakage_removal=1, soft_readout=True), "ms"), 8, False, {"reset": False}),
        (PhenomenologicalNoise(p=0.01, b_read=5, idle_rate=0.05, soft_readout=True), 8, False, {}),
    ],
    ids=["flags and correlations", "seepage and a pattern", "no reset and analog values", "the paper's model"],
)
def test_a_closed_loop_that_never_reacts_fails_as_the_open_one(noise, rounds, correlated, more):
    run, rng = {"distance": 3, "basis": "X"} | more, np.random.default_rng(0)
    loop = ClosedLoop(steady_loop(noise, 10, rounds, **run), correlated=correlated)
    closed = sum(loop.count(3000, rng).errors for _ in range(10))
    opened = errors(Memory(noise=noise, interval=10, rounds=rounds, **run).circuit(), 30_000, correlated=correlated)
    assert sigmas_apart(closed, 30_000, opened, 30_000) < 5


@pytest.mark.slow
def test_a_controllers_beliefs_and_intervals_count_with_flags_as_without():
    """With next to no leakage, the two ways to run a closed loop must agree. Its shots have unequal rounds."""
    profile = IdleProfile.bursts(quiet_rate=0.2, burst_rate=40, starts=[20], duration=6)
    policy = Feedback(controller="bayes", dt_low=3, dt_high=1, quiet_rate=0.2, burst_rate=40, burst_duration=6)
    found = []
    for leakage in (Leakage(), Leakage(gate_leakage=1e-9, leakage_removal=1, leakage_flags=True)):
        noise = ScaledNoise(model="uniform", p=0.002, idle_rate=0.2, leakage=leakage)
        loop = ClosedLoop(Memory(distance=5, noise=noise, profile=profile, total_time=60, policy=policy))
        batches = [loop.run(4000, np.random.default_rng(seed)) for seed in range(4)]
        assert len(set(batches[0].rounds)) > 3
        found.append(sum(np.count_nonzero(each.predictions != each.flipped) for each in batches))
    assert sigmas_apart(found[0], 16_000, found[1], 16_000) < 5


def test_a_closed_loop_whose_leakage_was_edited_is_refused():
    circuit = steady_loop(DeviceNoise(LOSSY.replace(leakage_removal=1), "ms"), 10, 3, distance=3).circuit()
    with pytest.raises(InputError, match="edited"):
        Memory.from_circuit(stim.Circuit(str(circuit).replace("leak](0.001)", "leak](0.002)")))
