import json
import os
import subprocess
import sys

import pytest
from helpers import wait_for
from hypothesis import settings

from qectempo.cli._main import run
from qectempo.sinter_tasks import Collector
from qectempo.sinter_tasks.sampling._sampler import load_compiled_code

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Two tests run at a time, so a second worker for each would only cost its start. Tests of several workers ask for them.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")


def pytest_sessionstart():
    # Once, and not in every process that tests start.
    load_compiled_code(correlated=True)
    load_compiled_code(closed_loops=True, leakage=True)


@pytest.fixture(autouse=True)
def seeded_but_for_the_collectors_own_tests(request, monkeypatch):
    """Those have two workers. Every other test that samples in this process gets the same shots each time."""
    if request.path.name in ("test_sampling.py", "test_faults.py", "test_decoders.py"):
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    elif request.path.name not in ("test_cluster.py", "test_seeds.py"):
        start = Collector.__init__

        def seeded(self, *arguments, seed=None, **options):
            start(self, *arguments, seed=seed or 0, **options)

        monkeypatch.setattr(Collector, "__init__", seeded)


class Cli:
    """The command line, in this process. A string argument is split at spaces; a path is not."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *arguments, status=0):
        words = [word for a in arguments for word in (a.split() if isinstance(a, str) else [str(a)])]
        actual = run(words)
        captured = self.capsys.readouterr()
        assert actual == status, captured.err
        return captured

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def refuses(self, *arguments):
        captured = self(*arguments, status=2)
        assert captured.out == ""
        (line,) = [line for line in captured.err.splitlines() if not line.startswith("warning: ")]
        return line


@pytest.fixture
def cli(capsys):
    return Cli(capsys)


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, a client, and the processes: the scheduler and then its workers."""
    distributed = pytest.importorskip("distributed")
    home, started = tmp_path / "elsewhere", []
    home.mkdir()

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        started.append(
            subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], cwd=home, stderr=subprocess.DEVNULL)
        )

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        wait_for(lambda: (home / "address.json").exists() and (home / "address.json").read_text().strip().endswith("}"))
        address = json.loads((home / "address.json").read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "3GB")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, started
    finally:
        for process in started:
            process.kill()
            process.wait()
