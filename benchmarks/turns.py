"""What the benchmarks share: how a whole process is timed, and how a value from several turns is printed."""

import contextlib
import os
import statistics
import subprocess
import time
from typing import NamedTuple

import psutil

_POLLING_SECONDS = 0.05


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float  # Of the process and its workers.
    megabytes: float  # Of the largest of them.
    output: str


def usage_of(command: list, *, environment: dict | None = None, **options) -> Usage:
    start, cpu, peak = time.monotonic(), {}, 0
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with psutil.Popen(list(map(str, command)), env=os.environ | (environment or {}), **pipes, **options) as process:
        output = None
        while output is None:
            with contextlib.suppress(psutil.Error):
                for each in (process, *process.children(recursive=True)):
                    cpu[each.pid], peak = sum(each.cpu_times()[:2]), max(peak, each.memory_info().rss)
            with contextlib.suppress(subprocess.TimeoutExpired):
                output, _ = process.communicate(timeout=_POLLING_SECONDS)
        if process.returncode:
            raise SystemExit(f"this failed: {' '.join(map(str, command))}")
    return Usage(time.monotonic() - start, sum(cpu.values()), peak / 1024**2, output)


def median_and_range(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"
