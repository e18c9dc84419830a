"""The short cuts in setting up a task change nothing, and a task is not set up twice without need."""

import json
import math
import os
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import sinter
import stim
from helpers import BIN

from qectempo.circuits import CircuitMemory, Memory, ScaledNoise
from qectempo.circuits.codes import has_exact_model
from qectempo.sinter_tasks import collect, make_task
from qectempo.sinter_tasks.collection._job import Job, Setup
from qectempo.sinter_tasks.collection._scheduler import Scheduler
from qectempo.sinter_tasks.error_models import parse_errors
from qectempo.sinter_tasks.sampling import _small_jobs, complete_task
from qectempo.sinter_tasks.sampling._derived import is_exact

NESTED = stim.DetectorErrorModel("""
    error(0.1) D0 L1
    shift_detectors(0, 1) 2
    repeat 3 {
        error[tag](0.2) D0 D1 ^ D2 L0
        repeat 2 {
            error(0.05) D1 D3
            detector(1, 2) D0
            shift_detectors 1
        }
        error(0) D0
        shift_detectors(1) 0
        error(0.3) L0
        shift_detectors 2
    }
    error(0.01) D1 D0 L1
""")


def test_a_model_with_loops_reads_as_stim_unrolls_it():
    looped, flat = (parse_errors(model, with_pairs=True) for model in (NESTED, NESTED.flattened()))
    assert looped[0].detectors[-1].tolist() == [14, 15, -1] and len(looped[2]) == 3
    for ours, theirs in zip(looped, flat, strict=True):
        assert all(np.array_equal(a, b) for a, b in zip(vars(ours).values(), vars(theirs).values(), strict=True))


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ("DEPOLARIZE1(0.1) 0", True),
        ("PAULI_CHANNEL_1(0.01, 0.01, 0.005) 0", True),
        ("PAULI_CHANNEL_1(0.01, 0.01, 0) 0", False),
        ("PAULI_CHANNEL_2(0.01, 0.01, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0) 0 1", False),
        ("E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1", False),
        ("HERALDED_ERASE(0.1) 0", False),
    ],
)
def test_the_quick_check_for_an_exact_model_agrees_with_deriving_it(channel, expected):
    circuit = stim.Circuit(f"REPEAT 2 {{\n{channel}\n}}\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]")
    derived = complete_task(circuit, "qectempo")
    foreign = sinter.Task(circuit=circuit, detector_error_model=derived.detector_error_model)
    assert has_exact_model(circuit) == is_exact(derived) == is_exact(foreign) == expected


def test_a_task_that_its_user_gave_another_model_is_not_sampled_from_that():
    task, other = (make_task(Memory(distance=3, p=p, idle_rate=1, interval=1, rounds=3)) for p in (0.01, 0.02))
    assert is_exact(task)
    task.detector_error_model = other.detector_error_model
    assert not is_exact(task)


def test_circuits_that_share_their_cycle_do_not_share_changes_or_noise():
    def build(p):
        return CircuitMemory(distance=3, noise=ScaledNoise(model="si1000", p=p), interval=2, rounds=3).circuit()

    first = build(0.001)
    text = str(first)
    first.clear()
    assert "DEPOLARIZE2(0.002)" in str(build(0.002)) and str(build(0.001)) == text


def jobs_and_scheduler(count):
    tasks = [make_task(Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=k + 1)) for k in range(count)]
    limits = {"sampler": None, "memory": 0, "max_shots": 100, "max_errors": math.inf}
    jobs = [Job(task=task, setup=Setup(longest=3), total=sinter.AnonTaskStats(), **limits) for task in tasks]
    return jobs, Scheduler(SimpleNamespace(workers=lambda: range(2), shortest_batch=0.5, cache_bytes=0))


def one_turn(scheduler, jobs, seconds=100):
    orders = list(scheduler.orders(jobs, time.monotonic() + seconds))
    for order in orders:
        scheduler.finish(order, 1)
        order.job.total += sinter.AnonTaskStats(shots=1, seconds=1)
    return {order.worker: order.job for order in orders}


def test_workers_keep_to_their_own_tasks_and_share_the_time_evenly():
    jobs, scheduler = jobs_and_scheduler(4)
    for _ in range(10):
        one_turn(scheduler, jobs)
    assert [(job.total.seconds, len(job.setup.workers)) for job in jobs] == [(5, 1)] * 4


def test_the_last_task_stays_with_its_worker_unless_another_has_time_to_set_it_up():
    jobs, scheduler = jobs_and_scheduler(2)
    last = one_turn(scheduler, jobs)[1]
    assert one_turn(scheduler, [last], seconds=2) == {1: last}
    assert one_turn(scheduler, [last], seconds=20) == {0: last, 1: last}


@pytest.mark.slow
def test_a_small_search_on_a_fresh_install_compiles_nothing(tmp_path):
    asked = ["optimize", "--distance", "3", "--p", "0.01", "--idle-rate", "1", "--precision", "0.3", "--json", "--out"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output([BIN / "qectempo", *asked, tmp_path / "out"], env=environment)
    assert 0.5 < json.loads(printed)["results"][0]["dt_opt"] < 4 and not list(tmp_path.rglob("*.nbi"))


def test_a_small_job_that_lasts_goes_on_with_the_compiled_sampler(monkeypatch):
    monkeypatch.setattr("qectempo.sinter_tasks.decoding.sieve.is_compiled", lambda: False)
    monkeypatch.setattr(_small_jobs._Uncompiled, "seconds", 0)
    task = make_task(Memory(distance=3, p=0.03, idle_rate=1, interval=1, rounds=3))
    sampler, halves = _small_jobs.SmallJobSampler().compiled_sampler_for_task(task), []
    for patience, compiled in ((100, 0), (0, 1)):
        monkeypatch.setattr(_small_jobs, "_SECONDS_BEFORE_COMPILING", patience)
        halves.append(sum((sampler.sample(10**6) for _ in range(12)), sinter.AnonTaskStats()))
        assert sampler._fast.cache_info().currsize == compiled
    assert halves[0].errors / halves[0].shots == pytest.approx(halves[1].errors / halves[1].shots, rel=0.15)


@pytest.mark.slow
def test_a_second_collection_takes_over_the_workers_of_the_first():
    def workers_after_collecting():
        collect([Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=3)], max_shots=100, processes=1)
        return {child.pid for child in psutil.Process().children() if "loky.backend.popen" in " ".join(child.cmdline())}

    first = workers_after_collecting()
    assert first and workers_after_collecting() <= first
