"""Time for each round, and peak memory, as a memory gets longer. Each case runs in a process of its own."""

import resource
import statistics
import time

from loky import ProcessPoolExecutor

from qectempo.circuits import Memory
from qectempo.sinter_tasks import Sampler, make_task


def measure(d: int, p: float, exposure: float, rounds: int, calls: int) -> tuple[float, float]:
    """Microseconds a round, and peak megabytes, at the batch size that the sampler chooses."""
    task = make_task(Memory(distance=d, p=p, idle_rate=1, interval=exposure, rounds=rounds))
    sampler = Sampler().compiled_sampler_for_task(task)
    sampler.sample(1)
    start = time.process_time()
    shots = sum(sampler.sample(10**6).shots for _ in range(calls))
    return (time.process_time() - start) / shots / rounds * 1e6, resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss / 1024


def alone(*case: float) -> tuple[float, float]:
    with ProcessPoolExecutor(1) as executor:
        return executor.submit(measure, *case).result()


if __name__ == "__main__":
    turns = [(alone(11, 0.013, 0.26, 3000, 4), alone(11, 0.013, 0.26, 30_000, 1)) for _ in range(5)]
    for index, name in enumerate(("time a round", "peak memory")):
        ratios = [long[index] / short[index] for short, long in turns]
        print(
            f"d = 11, 30,000 over 3,000 rounds, {name}: {statistics.median(ratios):.2f}",
            f"({min(ratios):.2f} to {max(ratios):.2f})",
        )
    print(f"d = 15, 45,714 rounds: {alone(15, 0.01, 0.005, 45_714, 1)[1]:.0f} MB")
