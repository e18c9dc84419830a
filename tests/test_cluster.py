"""A real scheduler and two workers, on loopback."""

import json
import subprocess
import sys
from importlib import metadata

import pytest
import sinter
from helpers import BIN, run, sigmas_apart, stock_collect, wait_for

from qectempo.circuits import BurstMemory, Feedback, IdleProfile, InputError, Memory, write_circuits
from qectempo.sinter_tasks import Sampler, collect, make_task

distributed = pytest.importorskip("distributed")
OURS = ["--decoders", "qectempo", "--custom_decoders_module_function", "qectempo.sinter_tasks:decoders"]
OPEN = Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=10)
CLOSED = BurstMemory(
    distance=3,
    p=0.01,
    total_time=20,
    profile=IdleProfile.bursts(quiet_rate=0.1, burst_rate=3, starts=[5], duration=5),
    policy=Feedback(controller="bayes", dt_low=2, dt_high=0.5, quiet_rate=0.1, burst_rate=3, burst_duration=5),
)


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, a client, and the processes: the scheduler and then its workers."""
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


def test_a_worker_dies_and_stock_sinter_resumes_and_plots(cluster, tmp_path, monkeypatch):
    address, client, (scheduler, victim, _) = cluster
    folder, out = tmp_path / "circuits", tmp_path / "s.csv"
    write_circuits([OPEN, CLOSED], folder)

    (stat,) = collect([OPEN], out=out, max_shots=200_001, scheduler=client)
    assert stat.shots == 200_001 and client.status == "running"
    (local,) = collect([OPEN], max_shots=200_001, processes=1)
    assert local.strong_id == stat.strong_id and sigmas_apart(local.errors, local.shots, stat.errors, stat.shots) < 5

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"worker has stim 1\..* has 0\.1"):
        version = metadata.version
        patch.setattr(metadata, "version", lambda package: "0.1" if package == "stim" else version(package))
        collect([OPEN], max_shots=10, scheduler=client)

    def draws():
        sampler = Sampler().compiled_sampler_for_task(make_task(OPEN))
        return tuple(sampler.sample(1000).errors for _ in range(20))

    assert len(set(client.run(draws).values())) == 2

    def count():
        return len(out.read_text().splitlines())

    command = [BIN / "qectempo", "collect", folder, "--out", out, "--scheduler", address, "--max-shots"]
    process, before = subprocess.Popen([*command, "250000"], stdout=subprocess.DEVNULL), count()
    wait_for(lambda: count() > before)
    victim.kill()
    assert process.poll() is None and process.wait(timeout=90) == 0
    stats = sinter.read_stats_from_csv_files(out)
    assert [s.shots for s in stats] == [250_000] * 2 and sum(s.custom_counts["bursts"] for s in stats) == 250_000

    resumed = stock_collect(folder, out, *OURS, "--max_shots", 250_100)
    assert [s.shots for s in resumed] == [250_100] * 2
    run("sinter", "plot", "--in", out, "--x_func", "m.T", "--out", tmp_path / "plot.png")

    process, before = subprocess.Popen([*command, str(10**12)], stderr=subprocess.PIPE, text=True), count()
    wait_for(lambda: count() > before)
    client.close()
    scheduler.kill()
    said = process.communicate(timeout=90)[1]
    assert process.returncode == 1 and "scheduler is gone" in said and "Traceback" not in said


def test_options_that_cannot_work(cli, tmp_path):
    OPEN.write(tmp_path)
    line = ("collect", tmp_path, "--max-shots 10 --out", tmp_path / "s.csv", "--scheduler")
    assert "--processes cannot" in cli.refuses(*line, "tcp://127.0.0.1:1 --processes 2")
    assert "no Dask scheduler answers" in cli.refuses(*line, "nonsense://127.0.0.1")
