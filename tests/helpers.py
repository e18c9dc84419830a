import collections
import itertools
import math
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pymatching
import pytest
import sinter
import stim

from qectempo.analysis import Recording
from qectempo.circuits import (
    H2,
    CircuitMemory,
    Device,
    DeviceNoise,
    Memory,
    PhenomenologicalNoise,
    Schedule,
    memory_circuit,
)

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[1]
RELEASED = Path(__file__).parent / "released"
CASES = Path(__file__).parent / "cases"
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_real_files = pytest.mark.skipif(not SHARED.is_dir(), reason="other people's files are not beside the checkout")


def run(program, *arguments, **options):
    """Runs an installed command, as a user would."""
    command = [str(BIN / program), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == 0, result.stderr
    return result


def memory(d, p, exposure, rounds, **options):
    return Memory(distance=d, p=p, idle_rate=1, interval=exposure, rounds=rounds, **options).circuit()


def generated(name, d, rounds, p):
    return stim.Circuit.generated(
        name, distance=d, rounds=rounds, after_clifford_depolarization=p, before_measure_flip_probability=p
    )


def piecewise(exposures, d=5, p=0.006):
    schedule = Schedule.from_rounds(intervals=[1] * len(exposures), exposures=exposures)
    return memory_circuit(distance=d, schedule=schedule, noise=PhenomenologicalNoise(p=p))


def model_of(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def sigmas_apart(errors_a, shots_a, errors_b, shots_b):
    pooled = (errors_a + errors_b) / (shots_a + shots_b)
    assert errors_a + errors_b > 100, "too few errors to compare"
    return abs(errors_a / shots_a - errors_b / shots_b) / math.sqrt(pooled * (1 - pooled) * (1 / shots_a + 1 / shots_b))


def stat(shots, errors, decoder="pymatching", **metadata):
    identity = f"{decoder}{sorted(metadata.items())}".encode().hex()
    return sinter.TaskStats(
        strong_id=identity, decoder=decoder, json_metadata=metadata, shots=shots, errors=int(errors)
    )


def planted(
    rng, *, A=1.2, g=0.75, beta=2.1, p_th=0.031, distances=(3, 5, 7, 9), ps=(0.006, 0.01), shots=20_000, **labels
):
    """Binomial counts from the ansatz, written out here without the product's help."""
    stats = []
    labels = {"noise": "bitflip", "b_read": 1} | labels
    for d in distances:
        for p in ps:
            for dt in np.geomspace(0.3, 3, 7) / (g * (d + 1) / 2 - 1):
                rounds = 3 * d
                flips = rounds * A / d**beta * (p / p_th * (1 + dt) ** g) ** ((d + 1) / 2)
                errors = rng.binomial(shots, (1 - math.exp(-2 * flips)) / 2)
                stats.append(stat(shots, errors, d=d, p=p, lam=1, dt=float(dt), r=rounds, **labels))
    return stats


def write_stats(path, stats):
    path.write_text("".join(f"{line}\n" for line in [sinter.CSV_HEADER, *(s.to_csv_line() for s in stats)]))
    return path


def stock_collect(folder, out, *options):
    files = sorted([*folder.glob("*.stim"), *folder.glob("*.qect")])
    common = ["--metadata_func", "auto", "--save_resume_filepath", out, "--processes", 2, "--quiet"]
    run("sinter", "collect", "--circuits", *files, *common, *options)
    return sinter.read_stats_from_csv_files(out)


def matching_errors(circuit, shots, seed=0):
    events, flips = circuit.compile_detector_sampler(seed=seed).sample(shots, separate_observables=True)
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    return int((pymatching.Matching(model).decode_batch(events) != flips).any(axis=1).sum())


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)


def error_table(circuit):
    """Each error's probability, by the places of its detectors, which does not depend on how they are numbered."""
    places, biases = circuit.get_detector_coordinates(), collections.defaultdict(lambda: 1.0)
    for error in circuit.flattened().detector_error_model(approximate_disjoint_errors=True):
        if error.type == "error":
            key = frozenset(tuple(places[t.val]) if t.is_relative_detector_id() else "L" for t in error.targets_copy())
            biases[key] *= 1 - 2 * error.args_copy()[0]
    return {key: (1 - bias) / 2 for key, bias in biases.items()}


def simulated_runs(device, intervals, *, shots, seed=0, bases="XZ", **memory):
    """Recordings of a hidden device, from Stim."""
    memory = {"distance": 3, "rounds": 6} | memory
    recordings = []
    for number, (basis, interval) in enumerate(itertools.product(bases, intervals)):
        circuit = CircuitMemory(noise=DeviceNoise(device), interval=interval, basis=basis, **memory).circuit()
        measurements = circuit.compile_sampler(seed=100 * seed + number).sample(shots)
        recordings.append(Recording(circuit, measurements, interval=interval, name=f"{basis} at {interval}"))
    return recordings


# An invented array of atoms with a fast round and no loss, and the ions with Pauli noise alone.
FAST_ATOMS = Device(
    name="fast atoms",
    t1=math.inf,
    t2="1.5s",
    cycle_time="4.45ms",
    one_qubit_error=4.5e-4,
    two_qubit_error=6e-3,
    readout_error=2e-3,
    unit="ms",
)
PAULI_H2 = H2.with_leakage_as_pauli()


def circuit_texts(folder):
    """Each circuit in a folder, under its name without the ending."""
    return {path.stem: path.read_text() for path in folder.iterdir() if path.suffix in (".stim", ".qect")}


PAULI_WILLOW = "--device willow --set leakage_time=inf --no-leakage"  # What the preset was in the first releases.
