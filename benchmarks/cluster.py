"""Shots a second on a Dask cluster of this machine's cores, against local workers on the same cores, in turns."""

import statistics
import time

import distributed
import loky

from qectempo.circuits import Memory, memory_grid
from qectempo.sinter_tasks import Collector

CAMPAIGNS = {
    "one long task": ([Memory(distance=11, p=0.013, idle_rate=1, interval=0.26, rounds=3000)], 12_000),
    "21 short tasks": (
        memory_grid(
            distances=[5, 7, 9], ps=[0.01], idle_rates=[1], intervals=[k / 5 for k in range(1, 8)], rounds="10d"
        ),
        60_000,
    ),
}


def seconds(tasks: list[Memory], shots: int, **where: object) -> float:
    """The wall time of a collection whose workers are already up."""
    with Collector(**where) as collector:
        collector.collect(tasks, max_shots=shots // 20)
        start = time.monotonic()
        collector.collect(tasks, max_shots=shots + shots // 20)
        return time.monotonic() - start


if __name__ == "__main__":
    cores = loky.cpu_count()
    local = {"n_workers": cores, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    print(f"| campaign | local, s | Dask, s | throughput ratio (range), {cores} cores |\n|---|---|---|---|")
    with distributed.LocalCluster(**local) as cluster:
        for name, campaign in CAMPAIGNS.items():
            turns = [(seconds(*campaign), seconds(*campaign, scheduler=cluster.scheduler_address)) for _ in range(5)]
            here, there = (statistics.median(column) for column in zip(*turns, strict=True))
            ratios = [a / b for a, b in turns]
            ratio = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(f"| {name} | {here:.1f} | {there:.1f} | {ratio} |", flush=True)
