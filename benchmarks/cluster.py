"""Shots a second on a Dask cluster of this machine's cores, against local workers on the same cores, in turns.

With `estimates`: the estimate of rare failures on two Dask workers against one, and what a batch costs to order.
"""

import statistics
import sys
import time

import distributed
import loky
import psutil
import sinter
from rare_speed import memory
from turns import median_and_range

from qectempo.circuits import Memory
from qectempo.sinter_tasks import Collector
from qectempo.sinter_tasks.collection._cluster import DaskPool
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.sinter_tasks.sampling import complete_task
from qectempo.studies import generate

LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
REPLICAS, MESSAGES = 200, 60

CAMPAIGNS = {
    "one long task": ([Memory(distance=11, p=0.013, idle_rate=1, interval=0.26, rounds=3000)], 12_000),
    "21 short tasks": (
        generate(distances=[5, 7, 9], p=0.01, idle_rate=1, interval=[k / 5 for k in range(1, 8)], rounds="10d"),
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


def estimates() -> None:
    """The scheduler and the collector are in this process, so its CPU time is the cost of their messages."""
    task = complete_task(sinter.Task(circuit=memory(11, 0.001)), "qectempo")
    with distributed.LocalCluster(n_workers=2, **LOCAL) as two:
        with distributed.LocalCluster(n_workers=1, **LOCAL) as one:
            turns = [
                [seconds([ReplicaTask(task)], REPLICAS, scheduler=cluster.scheduler_address) for cluster in (one, two)]
                for _ in range(5)
            ]
        ratios = [a / b for a, b in turns]
        print(f"two workers give {median_and_range(ratios, '.2f')} times one")
        with Collector(scheduler=two.scheduler_address) as collector:
            replicas = ReplicaTask(task)
            collector.collect([replicas], max_shots=2)
            before = sum(psutil.Process().cpu_times()[:2])
            for shots in range(3, 3 + MESSAGES):  # Each is one batch.
                collector.collect([replicas], max_shots=shots)
            cost = (sum(psutil.Process().cpu_times()[:2]) - before) / MESSAGES
    print(f"a batch costs {1000 * cost:.0f} ms, so one core serves {DaskPool.shortest_batch / cost:.0f} workers")


def against_local_workers() -> None:
    cores = loky.cpu_count()
    print(f"| campaign | local, s | Dask, s | throughput ratio (range), {cores} cores |\n|---|---|---|---|")
    with distributed.LocalCluster(n_workers=cores, **LOCAL) as cluster:
        for name, campaign in CAMPAIGNS.items():
            turns = [(seconds(*campaign), seconds(*campaign, scheduler=cluster.scheduler_address)) for _ in range(5)]
            here, there = (statistics.median(column) for column in zip(*turns, strict=True))
            ratios = [a / b for a, b in turns]
            ratio = median_and_range(ratios, ".2f")
            print(f"| {name} | {here:.1f} | {there:.1f} | {ratio} |", flush=True)


if __name__ == "__main__":
    estimates() if sys.argv[1:] == ["estimates"] else against_local_workers()
