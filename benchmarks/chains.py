"""The time and memory of the search for the best chain, against a plain depth-first search, and its ranking."""

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pymatching
from scipy.stats import spearmanr

from qectempo.circuits import Device, Memory, PlacedNoise, RepetitionCode, find_placements, read_device

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from chips import heavy_hex_gaps, write_chip

# The rows and columns of a chip, whether it is joined as IBM's are, and the distance.
CASES = [(12, 13, True, 11), (12, 13, False, 11), (25, 40, True, 51), (25, 40, False, 51)]
PEER_SECONDS = 10
SIMULATED, ROUNDS, SHOTS = 25, 50, 100_000


def uneven_chip(rows: int, columns: int, *, is_sparse: bool) -> Device:
    rng = np.random.default_rng(0)
    gaps = heavy_hex_gaps(rows, columns) if is_sparse else ()
    with tempfile.TemporaryDirectory() as folder:
        path = write_chip(
            Path(folder, "chip.json"), rows, columns, badness=lambda *_: float(rng.lognormal(0, 0.5)), dead=gaps
        )
        return read_device(path).replace(cycle_time=1)


def seconds_to_list_all(device: Device, length: int) -> float | None:
    """The time that a depth-first search takes just to visit every chain, or None if it is past the limit."""
    neighbours = {qubit: [] for qubit in device.chip.qubits}
    for a, b in device.chip.working_couplers:
        neighbours[a].append(b)
        neighbours[b].append(a)
    start, chains = time.monotonic(), [(qubit,) for qubit in neighbours]
    while chains and time.monotonic() < start + PEER_SECONDS:
        chain = chains.pop()
        if len(chain) < length:
            chains += [(*chain, qubit) for qubit in neighbours[chain[-1]] if qubit not in chain]
    return None if chains else time.monotonic() - start


def stock_failures(noise: PlacedNoise) -> float:
    run = {"interval": 1, "rounds": ROUNDS, "reset": False, "noiseless_ends": True}
    circuit = Memory(code=noise.code, noise=noise, **run).circuit()
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    events, flips = circuit.compile_detector_sampler().sample(SHOTS, separate_observables=True)
    return (pymatching.Matching(model).decode_batch(events) != flips).mean()


if __name__ == "__main__":
    print("| chip | chain | seconds | peak MB | proven best | listing all chains |\n|" + "---|" * 6)
    for rows, columns, is_sparse, distance in CASES:
        device, start = uneven_chip(rows, columns, is_sparse=is_sparse), time.monotonic()
        with warnings.catch_warnings(record=True, action="always") as unproven:
            find_placements(device, distance, code="repetition")
        seconds, megabytes = time.monotonic() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        peer = seconds_to_list_all(device, 2 * distance - 1)
        ratio = f"{peer / seconds:.1f} times as long" if peer else f"over {PEER_SECONDS} s"
        proven = "no" if unproven else "yes"
        chip = f"{rows * columns:,} qubits, {'hexagonal' if is_sparse else 'square'}"
        print(f"| {chip} | {2 * distance - 1} | {seconds:.1f} | {megabytes:.0f} | {proven} | {ratio} |")
    device, code = uneven_chip(12, 13, is_sparse=True), RepetitionCode(3)
    placements = find_placements(device, code=code, reset=False)
    sample = placements[:: len(placements) // SIMULATED]
    failures = [stock_failures(PlacedNoise(device, each.qubits, code=code)) for each in sample]
    print(f"on {len(sample)} chains, the two orders correlate with {spearmanr(range(len(sample)), failures)[0]:.2f}")
