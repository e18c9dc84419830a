"""The time and memory of `qectempo place` on a chip of 1,024 uneven qubits, and its ranking against simulation."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pymatching
from scipy.stats import spearmanr

from qectempo.circuits import Memory, PlacedNoise, find_placements, read_device

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from chips import write_chip

SIDE, DISTANCE = 32, 5
SIMULATED, ROUNDS, SHOTS = 25, 50, 10_000


def whole_command(path: Path) -> tuple[int, float, float]:
    """The places, the seconds, and the peak megabytes of the command and its workers together."""
    command = [sys.executable, "-m", "qectempo.cli", "place", path, "--distance", str(DISTANCE), "--cycle-time", "1us"]
    with tempfile.TemporaryFile() as out:
        start, peak = time.monotonic(), 0
        process = psutil.Popen(
            [*command, "--plot", path.with_suffix(".png"), "--processes", "2", "--json", "--quiet"],
            stdout=out,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            try:
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
        out.seek(0)
        return len(json.load(out)["placements"]), time.monotonic() - start, peak / 2**20


def stock_failures(noise: PlacedNoise) -> float:
    """The failures of a shot in X and in Z together, from Stim and PyMatching."""
    failures = 0.0
    for basis in "XZ":
        memory = Memory(distance=DISTANCE, noise=noise, interval=1, rounds=ROUNDS, basis=basis).circuit()
        model = memory.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        events, flips = memory.compile_detector_sampler().sample(SHOTS, separate_observables=True)
        failures += (pymatching.Matching(model).decode_batch(events) != flips).mean()
    return failures


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        chip = write_chip(Path(folder, "chip.json"), SIDE, SIDE, badness=lambda *_: float(rng.lognormal(0, 0.4)))
        places, seconds, megabytes = whole_command(chip)
        device, start = read_device(chip).replace(cycle_time=1), time.monotonic()
        placements = find_placements(device, DISTANCE)
        ranking = time.monotonic() - start
    print(f"d = {DISTANCE} on {SIDE**2:,} qubits: {places:,} places in {seconds:.0f} s and {megabytes:.0f} MB")
    sample, start = placements[:: len(placements) // SIMULATED], time.monotonic()
    failures = [stock_failures(PlacedNoise(device, each.qubits)) for each in sample]
    everything = (time.monotonic() - start) / len(sample) * sum(len(each.orientations) for each in placements)
    print(f"the ranking takes {ranking:.1f} s, and simulating every orientation {everything / ranking:,.0f} times that")
    print(f"on {len(sample)} places, the two orders correlate with {spearmanr(range(len(sample)), failures)[0]:.2f}")
