"""A real scheduler and two workers, on loopback."""

import json
import logging
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim
from helpers import BIN, CASES, run, sigmas_apart, stock_collect, wait_for

from qectempo.circuits import BurstMemory, Feedback, IdleProfile, InputError, Memory, QectempoWarning, write_circuits
from qectempo.sinter_tasks import Sampler, collect, make_task
from qectempo.studies import estimate

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
OURS = ["--decoders", "qectempo", "--custom_decoders_module_function", "qectempo.sinter_tasks:decoders"]
OPEN = Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=10)
CLOSED = BurstMemory(
    distance=3,
    p=0.01,
    total_time=20,
    profile=IdleProfile.bursts(quiet_rate=0.1, burst_rate=3, starts=[5], duration=5),
    policy=Feedback(controller="bayes", dt_low=2, dt_high=0.5, quiet_rate=0.1, burst_rate=3, burst_duration=5),
)
NEVER_FLIPS = stim.Circuit("X_ERROR(0.1) 1\nM 1 0\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_a_worker_dies_and_stock_sinter_resumes_and_plots(cluster, tmp_path, monkeypatch):
    address, client, (scheduler, victim, _) = cluster
    folder, out = tmp_path / "circuits", tmp_path / "s.csv"
    write_circuits([OPEN, CLOSED], folder)

    (stat,) = collect([OPEN], out=out, max_shots=200_001, scheduler=client)
    assert stat.shots == 200_001 and client.status == "running"
    (local,) = collect([OPEN], max_shots=200_001, processes=1)
    assert local.strong_id == stat.strong_id and sigmas_apart(local.errors, local.shots, stat.errors, stat.shots) < 5

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"worker has stim 1\..* has 0\.1"):
        patch.setattr(stim, "__version__", "0.1")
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


def test_a_second_run_has_its_own_decoder_and_an_upgraded_worker_must_restart(cluster):
    class Constant(sinter.Decoder, sinter.CompiledDecoder):
        def __init__(self, answer):
            self.answer = answer

        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.full((len(bit_packed_detection_event_data), 1), self.answer, np.uint8)

    _, client, _ = cluster
    options = {"max_shots": 1000, "decoder": "mine", "scheduler": client}
    assert [collect(NEVER_FLIPS, custom_decoders={"mine": Constant(x)}, **options)[0].errors for x in (0, 1)] == [
        0,
        1000,
    ]
    client.run(lambda: setattr(sys.modules["sinter"], "__version__", "0.9"))
    with pytest.raises(InputError, match=r"still running 0\.9; restart"):
        collect(NEVER_FLIPS, custom_decoders={"mine": Constant(0)}, **options)


def test_the_batch_of_the_only_worker_is_sent_to_its_successor(tmp_path):
    flag = tmp_path / "has died"

    class DiesOnce(sinter.Sampler, sinter.CompiledSampler):
        def compiled_sampler_for_task(self, task):
            if not flag.exists():
                flag.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return self

        def sample(self, suggested_shots):
            return sinter.AnonTaskStats(shots=suggested_shots)

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        pytest.warns(QectempoWarning, match="a worker died"),
    ):
        options = {"decoder": "mine", "custom_decoders": {"mine": DiesOnce()}, "scheduler": cluster.scheduler_address}
        assert collect(NEVER_FLIPS, max_shots=77, **options)[0].shots == 77


def test_an_estimate_survives_the_death_of_a_worker(cluster, tmp_path):
    address, client, (_, victim, _) = cluster
    circuit, saved = CASES / "unequal.stim", tmp_path / "estimates.jsonl"
    command = [BIN / "qectempo", "estimate", circuit, "--out", tmp_path, "--scheduler", address, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    wait_for(lambda: (saved.exists() and saved.stat().st_size) or any(client.processing().values()))
    victim.kill()
    (row,) = json.loads(process.communicate(timeout=300)[0])["results"]
    assert row["p_L"] == pytest.approx(1.004e-14, rel=0.03, abs=0) and row["replicas"] == 24
    with pytest.warns(QectempoWarning, match="not named"):
        assert estimate(circuit, out=tmp_path, scheduler=client)[0].probability == pytest.approx(row["p_L"], abs=0)


def test_options_that_cannot_work(cli, tmp_path):
    OPEN.write(tmp_path)
    line = ("collect", tmp_path, "--max-shots 10 --out", tmp_path / "s.csv", "--scheduler")
    assert "--processes cannot" in cli.refuses(*line, "tcp://127.0.0.1:1 --processes 2")
    assert "no Dask scheduler answers" in cli.refuses(*line, "nonsense://127.0.0.1")
