"""Time for each round, and peak memory, as a memory gets ten times as long. Each case runs in a process of its own."""

import resource
import statistics
import sys
import time
from dataclasses import replace

from loky import ProcessPoolExecutor

from qectempo.circuits import Memory, ScaledNoise
from qectempo.sinter_tasks import decoders, make_task

PLAIN = Memory(distance=11, p=0.013, idle_rate=1, interval=0.26, rounds=3000)
CORRELATED = Memory(distance=11, noise=ScaledNoise(model="si1000", p=0.002), interval=1, rounds=1000)


def measure(memory: Memory, decoder: str, calls: int) -> tuple[float, float]:
    """Microseconds a round, and peak megabytes, at the batch size that the sampler chooses."""
    sampler = decoders()[decoder].compiled_sampler_for_task(make_task(memory))
    for _ in range(calls):
        sampler.sample(10**6)
    start = time.process_time()
    shots = sum(sampler.sample(10**6).shots for _ in range(calls))
    microseconds = (time.process_time() - start) / shots / memory.rounds * 1e6
    return microseconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def alone(*case: object) -> tuple[float, float]:
    with ProcessPoolExecutor(1) as executor:
        return executor.submit(measure, *case).result()


if __name__ == "__main__":
    memory, decoder = (CORRELATED, "qectempo-correlated") if "--correlated" in sys.argv else (PLAIN, "qectempo")
    longer = replace(memory, rounds=10 * memory.rounds)
    turns = [(alone(memory, decoder, 6), alone(longer, decoder, 1)) for _ in range(5)]
    for index, name in enumerate(("time a round", "peak memory")):
        ratios = [long[index] / short[index] for short, long in turns]
        print(
            f"d = 11, {longer.rounds:,} over {memory.rounds:,} rounds, {name}: {statistics.median(ratios):.2f}",
            f"({min(ratios):.2f} to {max(ratios):.2f})",
        )
    largest = replace(PLAIN, distance=15, p=0.01, interval=0.005, rounds=45_714) if memory is PLAIN else longer
    print(f"d = {largest.distance}, {largest.rounds:,} rounds: {alone(largest, decoder, 1)[1]:.0f} MB")
