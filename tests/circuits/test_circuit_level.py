import math

import numpy as np
import pytest
import stim
from helpers import SHARED, error_table, matching_errors, needs_real_files, sigmas_apart, stock_collect

from qectempo.circuits import (
    PAPER_WILLOW,
    CircuitMemory,
    Coherence,
    DeviceNoise,
    Fixed,
    IdleProfile,
    InputError,
    Memory,
    Rule,
    ScaledNoise,
    add_noise,
    parse_time,
)

NOISES = {
    "uniform": ScaledNoise(model="uniform", p=0.004),
    "si1000": ScaledNoise(model="si1000", p=0.001),
    "willow": DeviceNoise(PAPER_WILLOW, "cycles"),
}


def test_twirl_reference_values():
    decay = Coherence(68, 89)
    assert decay.twirl(1) == pytest.approx((0.00364957, 0.00364957, 0.00193696), abs=5e-9)
    assert decay.fault(1.108) == pytest.approx(0.010227, abs=5e-7)
    assert min(Coherence(10, 20).twirl(1e-9)) >= 0
    with pytest.raises(InputError, match="above 2"):
        Coherence(10, 21)


def test_times():
    assert {parse_time(t) for t in ("1100ns", "1.1us", "1.1µs", "1.1 μs", "1.1US", "0.0011ms", "1.1e-6s")} == {1.1}
    for bad in ("1.1", "1,1us", "-1us", "nanus", "2 weeks", ""):
        with pytest.raises(InputError):
            parse_time(bad)


@pytest.mark.slow
@pytest.mark.parametrize("basis", "XZ")
def test_uniform_noise_is_stims_own_generator(basis):
    names = (
        "after_clifford_depolarization",
        "before_round_data_depolarization",
        "before_measure_flip_probability",
        "after_reset_flip_probability",
    )
    task = f"surface_code:rotated_memory_{basis.lower()}"
    theirs = stim.Circuit.generated(task, distance=5, rounds=5, **dict.fromkeys(names, 0.004))
    ours = CircuitMemory(distance=5, noise=NOISES["uniform"], interval=1, rounds=5, basis=basis).circuit()
    assert error_table(ours) == pytest.approx(error_table(theirs), rel=1e-6)
    assert sigmas_apart(matching_errors(ours, 50_000), 50_000, matching_errors(theirs, 50_000, 1), 50_000) < 4


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("basis", "XZ")
def test_graphlike_distance(name, basis):
    for d in (3, 5, 7):
        circuit = CircuitMemory(distance=d, noise=NOISES[name], interval=2, rounds=3, basis=basis).circuit()
        assert len(circuit.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == d


def test_si1000_against_a_literal_circuit():
    noisy = add_noise(
        stim.Circuit("R 0\nTICK\nH 0\nTICK\nCZ 0 1\nTICK\nM 0"), NOISES["si1000"].rules(), qubits=[0, 1, 2]
    )
    assert noisy == stim.Circuit("""
        R 0
        X_ERROR(0.002) 0
        DEPOLARIZE1(0.0001) 1 2
        DEPOLARIZE1(0.002) 1 2
        TICK
        H 0
        DEPOLARIZE1(0.0001) 0 1 2
        TICK
        CZ 0 1
        DEPOLARIZE2(0.001) 0 1
        DEPOLARIZE1(0.0001) 2
        TICK
        M(0.005) 0
        DEPOLARIZE1(0.001) 0
        DEPOLARIZE1(0.0001) 1 2
        DEPOLARIZE1(0.002) 1 2
    """)
    with pytest.raises(InputError, match="no rule for S"):
        add_noise(stim.Circuit("S 0"), {"H": Rule()})


@needs_real_files
def test_si1000_fires_detectors_as_a_published_circuit_does():
    theirs = stim.Circuit.from_file(next((SHARED / "circuits").glob("*si1000*")))
    ours = CircuitMemory(distance=5, noise=NOISES["si1000"], interval=1, rounds=5).circuit()
    shares = [c.compile_detector_sampler(seed=0).sample(50_000).mean() for c in (ours, theirs)]
    assert shares[0] == pytest.approx(shares[1], rel=0.03)


def test_a_data_qubit_is_in_a_gate_or_decaying_for_the_whole_interval():
    circuit = CircuitMemory(distance=3, noise=DeviceNoise(PAPER_WILLOW), interval=3, rounds=1000).circuit()
    (body,) = (op.body_copy() for op in circuit if isinstance(op, stim.CircuitRepeatBlock))
    for qubit in range(9):
        mine = [op for op in body if stim.GateTarget(qubit) in op.targets_copy()]
        idle = sum(-68 * math.log1p(-4 * op.gate_args_copy()[0]) for op in mine if op.name == "PAULI_CHANNEL_1")
        assert idle + sum({"H": 0.025, "CZ": 0.042}.get(op.name, 0) for op in mine) == pytest.approx(3, rel=1e-5)


def test_the_unit_changes_the_metadata_and_not_the_circuit():
    memories = [
        CircuitMemory(distance=3, noise=DeviceNoise(PAPER_WILLOW, unit), interval=dt, rounds=3)
        for unit, dt in (("us", 2.216), ("ns", 2216), ("cycles", 2))
    ]
    assert memories[0].circuit() == memories[1].circuit() == memories[2].circuit()
    assert [m.metadata()["T"] for m in memories] == [6.648, 6648, 6]


def test_a_burst_strikes_even_with_no_wait():
    profile = IdleProfile.bursts(quiet_rate=1, burst_rate=5, starts=[10], duration=4)
    memory = Memory(distance=3, noise=NOISES["uniform"], profile=profile, total_time=30, policy=Fixed(1))
    waits = [sum(op.gate_args_copy()) for op in memory.circuit().flattened() if op.name == "PAULI_CHANNEL_1"]
    assert waits == pytest.approx([0.004 * 4] * 4, rel=0.02)


@pytest.mark.slow
def test_generated_files_run_under_every_decoder(cli, tmp_path):
    cli("generate --distance 3 --device willow --no-leakage --dt 2us --rounds 150 --out", tmp_path)
    burst = "--burst-rate 8 --burst-start 50us --burst-duration 20us --policy oracle --dt-low 2us --dt-high 1100ns"
    times = "--t1 68us --t2 89us --cycle-time 1us --total-time 0.3ms"
    cli("generate --distance 3 --noise si1000 --p 0.001", times, burst, "--out", tmp_path)
    ours = ["--custom_decoders_module_function", "qectempo.sinter_tasks:decoders", "--max_shots", 3000]
    decoders = ["pymatching", "qectempo", "pymatching-correlated"]
    stats = stock_collect(tmp_path, tmp_path / "s.csv", "--decoders", *decoders, *ours)
    assert len(stats) == 6 and not any(s.custom_counts for s in stats)
    for noise in ("device", "si1000"):
        counts = {s.decoder: s.errors for s in stats if s.json_metadata["noise"] == noise}
        assert sigmas_apart(counts["pymatching"], 3000, counts["qectempo"], 3000) < 5
        assert 0.7 < counts["pymatching-correlated"] / counts["pymatching"] < 1.2
    assert np.isclose([s.json_metadata["T"] for s in stats], 300).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--noise si1000 --p 0.001 --idle-rate 1 --dt 0.5", "shorter than the cycle"),
        ("--noise si1000 --p 0.1 --idle-rate 1 --dt 1", "maximum"),
        ("--noise si1000 --p 0.001 --t1 5us --dt 1us", "--t2 and --cycle-time"),
        ("--device willow --dt 500ns", "shorter than the cycle"),
        ("--device willow --cycle-time 1.2us --dt 2", "no unit"),
        ("--device willow --p 0.01", "--p cannot be used"),
        ("--p 0.01 --idle-rate 1 --dt 1us", "no units"),
        ("--p 0.01 --idle-rate 1 --dt 1 --t1 5us", "--t1 cannot be used"),
    ],
)
def test_refusals(cli, tmp_path, options, words):
    assert words in cli.refuses("generate --distance 3 --rounds 3", options, "--out", tmp_path)
