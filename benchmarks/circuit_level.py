"""Shots a CPU second on SI1000 memories, sampling included: ours against stock sinter's decoders and a streaming peer.

All of them take turns in one process, after a warm-up in which graphs and tables are built. The peer is the package
stabilizer-qec, and is left out where it is not installed.
"""

import argparse
import importlib.util
import statistics
import time
from collections.abc import Callable

import sinter
from turns import median_and_range

from qectempo.circuits import Memory, ScaledNoise
from qectempo.sinter_tasks import decoders, make_task

Run = Callable[[], int]  # Takes some shots, and returns how many.
PAIRS = [("qectempo", "pymatching"), ("qectempo", "stabilizer-qec"), ("qectempo-correlated", "pymatching-correlated")]
WARM_UP_SECONDS = 3


def with_stim(task: sinter.Task, decode: Callable) -> Run:
    sampler, shots = task.circuit.compile_detector_sampler(), max(32, 1_000_000 // task.circuit.num_detectors)

    def run() -> int:
        events, _ = sampler.sample(shots, bit_packed=True, separate_observables=True)
        return len(decode(events))

    return run


def runner(name: str, task: sinter.Task) -> Run:
    model, d = task.detector_error_model, task.json_metadata["d"]
    if name in decoders():
        sampler = decoders()[name].compiled_sampler_for_task(task)
        return lambda: sampler.sample(10**9).shots
    if name == "stabilizer-qec":
        from stabilizer_qec import WindowMatching

        peer = WindowMatching(model, commit=4 * d, buffer=d, mode="sliding")
        return with_stim(task, lambda events: peer.decode_batch(events, bit_packed_shots=True))
    decoder = sinter.BUILT_IN_DECODERS[name].compile_decoder_for_dem(dem=model)
    return with_stim(task, lambda events: decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events))


def shots_a_second(run: Run, seconds: float) -> float:
    start, shots = time.process_time(), 0
    while time.process_time() - start < seconds:
        shots += run()
    return shots / (time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.4, help="of each turn")
    parser.add_argument("--turns", type=int, default=31)
    options = parser.parse_args()
    pairs = [pair for pair in PAIRS if pair[1] != "stabilizer-qec" or importlib.util.find_spec("stabilizer_qec")]
    print("| d | rounds | ours | shots/s | peer | shots/s | ratio (range) |\n|" + "---|" * 7)
    for d, rounds in ((7, 1000), (11, 1000), (7, 7), (11, 11)):
        task = make_task(Memory(distance=d, noise=ScaledNoise(model="si1000", p=0.002), interval=1, rounds=rounds))
        runs = {name: runner(name, task) for name in dict.fromkeys(name for pair in pairs for name in pair)}
        for name, run in runs.items():
            shots_a_second(run, WARM_UP_SECONDS if name in decoders() else 0.01)
        turns = [
            {name: shots_a_second(run, options.seconds) for name, run in runs.items()} for _ in range(options.turns)
        ]
        for pair in pairs:
            cells = [f"`{name}` | {statistics.median(turn[name] for turn in turns):,.0f}" for name in pair]
            ratios = [turn[pair[0]] / turn[pair[1]] for turn in turns]
            ratio = median_and_range(ratios, ".1f")
            print(f"| {d} | {rounds:,} | {' | '.join(cells)} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
