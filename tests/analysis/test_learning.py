"""Learning from shots: of a hidden device in Stim, of Aer's relaxation, and of real machines."""

import json
import math
import warnings

import numpy as np
import pymatching
import pytest
import stim
from helpers import SHARED, needs_real_files, simulated_runs

from qectempo.analysis import Recording, fit_machine
from qectempo.circuits import (
    CircuitMemory,
    Device,
    DeviceNoise,
    InputError,
    QectempoWarning,
    machine_programs,
    to_qiskit,
)

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
HIDDEN = Device(
    t1=300, t2=120, cycle_time=1, one_qubit_error=0, two_qubit_error=0.004, readout_error=0.008, reset_error=0.002
)
WAITS = (1, 3, 6, 12)
CHAIN = {"code": "repetition", "distance": 3}


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


def said(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always", category=QectempoWarning) as caught:
        fit = fit_machine(*arguments, **options)
    return fit, " ".join(str(each.message) for each in caught)


@pytest.mark.slow
def test_intervals_cover_a_hidden_device():
    fits = [fit_machine(simulated_runs(HIDDEN, WAITS, shots=3000, seed=seed, rounds=4, **CHAIN)) for seed in range(30)]
    errors = [fit.errors(1) for fit in fits]
    for estimates, truth in (
        ([fit.t1 for fit in fits], 300),
        ([fit.t2 for fit in fits], 120),
        ([each["two_qubit_error"] for each in errors], 0.004),
        ([each["readout_error"] for each in errors], 0.008 + 0.002),
    ):
        assert sum(covers(each, truth) for each in estimates) >= 24  # Honest intervals fall short once in 1,700.
        assert np.mean([each.value for each in estimates]) == pytest.approx(truth, rel=0.04)
    assert not any(fit.misfits for fit in fits)


def test_a_cycle_whose_flips_come_out_negative_is_left_out():
    """The runs are named as if each had waited 2 µs longer than it did."""
    runs = simulated_runs(HIDDEN, WAITS, shots=20_000, rounds=4, **CHAIN)
    for run in runs:
        run.interval += 2
    fit = fit_machine(runs)
    assert "cycle_phase_flip" in fit.errors(3) and not fit.contradictions(3)
    assert "cycle_phase_flip" not in fit.errors(0.1) and "come out negative" in fit.contradictions(0.1)[0]


def test_the_learned_device_makes_the_same_detection_events():
    learned = fit_machine(simulated_runs(HIDDEN.replace(one_qubit_error=0.001), WAITS, shots=10_000)).device(1)

    def firing(device, interval):
        circuit = CircuitMemory(distance=5, noise=DeviceNoise(device), interval=interval, rounds=20).circuit()
        return circuit.compile_detector_sampler(seed=0).sample(3000).mean()

    for interval in (1, 8):
        assert firing(learned, interval) == pytest.approx(
            firing(HIDDEN.replace(one_qubit_error=0.001), interval), rel=0.04
        )


def test_the_law_is_chosen_by_the_evidence():
    def law_of(device):
        return fit_machine(simulated_runs(device, WAITS, shots=20_000, bases="X", **CHAIN))

    plain, curved = law_of(HIDDEN), law_of(HIDDEN.replace(gaussian_time=40))
    assert (plain.laws["phase"].name, plain.gaussian_time, plain.t1) == ("exponential", None, None)
    assert curved.laws["phase"].name == "Gaussian" and curved.gaussian_time.value == pytest.approx(40, rel=0.1)
    saturating = simulated_runs(HIDDEN, (1, 8, 11, 12), shots=20_000, bases="X", **CHAIN)
    for recording, interval in zip(saturating, WAITS, strict=True):
        recording.interval = interval
    table = fit_machine(saturating).device(1).idle_table
    assert table.waits == (0, 1, 3, 6, 12) and table.phase_flips[2] == pytest.approx(
        (1 - np.exp(-7 / 120)) / 2, rel=0.1
    )


@pytest.mark.slow
def test_aers_relaxation_is_recovered_though_a_qubit_decays_only_once():
    aer, passes = pytest.importorskip("qiskit_aer"), pytest.importorskip("qiskit_aer.noise")
    from qiskit.circuit import Delay

    def relaxation(delay, qubits):
        return passes.thermal_relaxation_error(100, 70, delay.duration / 1000)

    simulator, recordings = aer.AerSimulator(max_parallel_threads=1, seed_simulator=1), []
    for basis in "XZ":
        memories = [
            CircuitMemory(noise=DeviceNoise(HIDDEN), interval=x, rounds=4, basis=basis, **CHAIN) for x in (1, 15)
        ]
        for program in machine_programs(memories):
            noisy = passes.LocalNoisePass(relaxation, Delay)(to_qiskit(program))
            recordings.append(Recording(program, simulator.run(noisy, shots=4000).result().get_counts()))
    fit = fit_machine(recordings)
    assert (fit.t1.value, fit.t2.value) == pytest.approx((100, 70), rel=0.1)
    one_state, words = said([each for each in recordings if each.metadata["state"] != 1])
    assert one_state.t1 is None and "decay is not symmetric" in words


@needs_real_files
@pytest.mark.parametrize(
    ("folder", "qubit", "t1", "t2"),
    [("q19_plain", 19, 150, None), ("q19_echo", 19, 146, 76), ("q12_plain", 12, 196, None), ("q12_echo", 12, 177, 35)],
)
def test_ibms_shots(folder, qubit, t1, t2):
    """In the long X run of q19_plain a detector fires in 49.9% of the shots, which bounds T2 but does not give it."""
    fit, words = said(SHARED / "hardware" / "ibm_delay" / f"hanoi_{folder}")
    (middle,) = (each for each in fit.qubits() if each.index == qubit)
    assert middle.t1.value == pytest.approx(t1, rel=0.15)
    assert middle.t2 is None if t2 is None else middle.t2.value == pytest.approx(t2, rel=0.15)
    assert ("54% of the shots, more than half: that is a coherent error on qubit 14" in words) == (folder == "q19_echo")


@needs_real_files
@pytest.mark.parametrize("shots", [25_000, 1000])
def test_weights_from_half_of_sycamores_shots_decode_the_other_half(shots):
    folder = SHARED / "hardware" / "sycamore_bX_d3_r05"
    published = stim.Circuit.from_file(folder / "circuit_noisy.stim")
    events = stim.read_shot_data_file(path=folder / "detection_events.b8", format="b8", num_detectors=40)
    flips = stim.read_shot_data_file(path=folder / "obs_flips_actual.01", format="01", num_observables=1)
    recordings = [Recording(published, events=events[first:][:shots]) for first in range(0, 25_000, shots)[:4]]

    def errors(circuit):
        matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
        return (matching.decode_batch(events[25_000:]) != flips[25_000:]).sum()

    learned = [errors(fit_machine(each).noisy_circuit(each)) for each in recordings]
    assert np.mean(learned) <= errors(published) * (1 if shots > 1000 else 1.02)


def changed(recording, change):
    ((events, _),) = recording.detection_events()
    return Recording(recording.circuit, events=change(events.astype(bool)), interval=recording.interval)


def test_leakage_and_drift_are_named_and_widen_the_best_interval():
    runs, rng = simulated_runs(HIDDEN, WAITS, shots=10_000, bases="Z", rounds=9, **CHAIN), np.random.default_rng(0)
    clean = fit_machine(runs)
    rising = [changed(run, lambda x: x ^ (rng.random(x.shape) < np.linspace(0, 0.02, x.shape[1]))) for run in runs]
    worse = simulated_runs(HIDDEN.replace(readout_error=0.016), WAITS, shots=10_000, bases="Z", rounds=9, **CHAIN)
    for recordings, cause in ((rising, "leakage"), ([*runs[:3], worse[3]], "drift")):
        fit, words = said(recordings)
        assert [misfit.cause for misfit in fit.misfits] == [cause] and cause in words
        sigma, clean_sigma = (each.log_sigmas(1, 5, ["bit"])[0] for each in (fit, clean))
        assert math.sqrt(sigma**2 - clean_sigma**2) > 0.15


@pytest.fixture
def saved(tmp_path):
    """Writes a run of 500 shots, which a function may spoil first."""
    circuit = CircuitMemory(distance=3, noise=DeviceNoise(HIDDEN), interval=2, rounds=3).circuit()
    shots = circuit.compile_sampler(seed=0).sample(500)

    def save(ending, spoil=lambda bits: bits, name="b=Z,d=3,dt=2,r=3,unit=us"):
        folder = tmp_path / f"{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        circuit.without_noise().to_file(folder / f"{name}.stim")
        bits, path = np.ascontiguousarray(spoil(shots)), folder / f"{name}.{ending}"
        if ending == "json":
            keys, counts = np.unique(["".join(map(str, row[::-1])) for row in bits.astype(int)], return_counts=True)
            path.write_text(json.dumps(dict(zip((f"{x[:9]} {x[9:]}" for x in keys), counts.tolist(), strict=True))))
        else:
            stim.write_shot_data_file(data=bits, path=path, format=ending, num_measurements=bits.shape[1])
        return folder

    return save


def test_every_format_gives_the_same_fit_and_one_wait_gives_no_law(saved):
    fits = [said(saved(ending)) for ending in ("b8", "01", "json")]
    values = [fit.errors(2)["readout_error"].value for fit, _ in fits]
    assert values == pytest.approx([values[0]] * 3, rel=0.01)
    assert all((fit.t1, fit.t2) == (None, None) and "one wait only" in words for fit, words in fits)


@pytest.mark.parametrize(
    ("ending", "spoil", "words"),
    [
        ("json", lambda bits: bits[:, ::-1], "in the wrong order"),
        ("b8", lambda bits: bits[:, ::-1], "in the wrong order"),
        ("json", lambda bits: bits[:, 1:], "shots of 32 bits, but its circuit has 33"),
        ("01", lambda bits: bits[:, 1:], "is not 33 zeros and ones"),
        ("b8", lambda bits: np.random.default_rng(0).random(bits.shape) < 0.5, "do not belong"),
        ("b8", lambda bits: bits ^ (np.arange(33) >= 24), "the other logical state"),
        ("b8", lambda bits: bits[:50], "only 50 shots"),
    ],
)
def test_wrong_shots_are_refused_in_one_line(cli, saved, tmp_path, ending, spoil, words):
    assert words in cli.refuses("learn", saved(ending, spoil), "--out", tmp_path / "out")


def test_an_interval_needs_its_unit_and_a_circuit_its_sweep_bits(saved):
    with pytest.raises(InputError, match="no unit of time"):
        fit_machine(saved("b8", name="dt=2"))
    swept = (
        stim.Circuit("R 0 1 2\nCX sweep[0] 0")
        + stim.Circuit.generated("repetition_code:memory", distance=2, rounds=3)[1:]
    )
    sweep = np.random.default_rng(0).random((200, 1)) < 0.5
    shots = np.hstack([sweep] * 4 + [np.zeros_like(sweep)])
    with pytest.raises(InputError, match="sweep bits"):
        Recording(swept, shots)
    ((events, _),) = Recording(swept, shots, sweep_bits=sweep).detection_events()
    assert not events.any()


def test_an_interval_in_cycles_needs_the_cycle(saved):
    folder = saved("b8", name="dt=2,unit=cycles")
    with pytest.raises(InputError, match="in cycles"):
        fit_machine(folder)
    assert fit_machine(folder, cycle_time=1.5).runs[0][0].interval == 3
