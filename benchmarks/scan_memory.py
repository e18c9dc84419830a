"""The peak memory of `scan` at its size limit, against that of Stim's own table of the detectors' coordinates."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import stim
from loky import ProcessPoolExecutor

from qectempo.analysis import scan_events

SHOTS = 3


def memory(distance: int, rounds: int) -> stim.Circuit:
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=rounds)


def measure(distance: int, rounds: int, path: Path | None) -> tuple[float, float]:
    start, circuit = time.process_time(), memory(distance, rounds)
    scan_events(path, circuit) if path else circuit.get_detector_coordinates()
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    print("| d | detectors | scan, s | scan, MB | Stim's coordinates alone, MB |\n|" + "---|" * 5)
    for distance, rounds in ((3, 1_200_000), (7, 200_000)):
        detectors = memory(distance, rounds).num_detectors
        with tempfile.TemporaryDirectory() as folder:
            events = np.random.default_rng(0).integers(20, size=(SHOTS, detectors), dtype=np.uint8) == 0
            np.packbits(events, axis=1, bitorder="little").tofile(path := Path(folder, "events.b8"))
            results = []
            for given in (path, None):
                with ProcessPoolExecutor(1) as worker:
                    results.append(worker.submit(measure, distance, rounds, given).result())
        (seconds, ours), (_, stock) = results
        print(f"| {distance} | {detectors:,} | {seconds:.0f} | {ours:.0f} | {stock:.0f} |", flush=True)
