import json
import os

import pytest
from hypothesis import settings

from qectempo.cli._main import run
from qectempo.sinter_tasks.sampling._sampler import load_compiled_code

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Two tests run at a time, so a second worker for each would only cost its start. Tests of several workers ask for them.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")


def pytest_sessionstart():
    # Once, and not in every process that tests start.
    load_compiled_code(correlated=True, closed_loops=True, leakage=True)


@pytest.fixture(autouse=True)
def two_workers_for_the_collectors_own_tests(request, monkeypatch):
    if request.path.name in ("test_sampling.py", "test_faults.py", "test_decoders.py"):
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")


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
