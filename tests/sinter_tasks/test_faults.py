"""Real kills, of processes that these tests start."""

import functools
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
import sinter
from helpers import BIN, run, wait_for

from qectempo.circuits import InputError, Memory, QectempoWarning
from qectempo.sinter_tasks import Collector, collect
from qectempo.sinter_tasks.collection import _pool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")
SMALL = Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=10)


def rows(path):
    return path.read_text().splitlines()[1:] if path.exists() else []


def shots(path):
    return sum(stat.shots for stat in sinter.read_stats_from_csv_files(path))


@pytest.fixture
def campaign(tmp_path):
    """A collection that has written rows and would go on for hours, with its workers."""
    SMALL.write(tmp_path)
    out = tmp_path / "s.csv"
    command = [BIN / "qectempo", "collect", tmp_path, "--out", out, "--processes", "2", "--max-shots", str(10**12)]
    # A shell's background job ignores Ctrl-C, and so would its children.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed)
    try:
        wait_for(lambda: len(rows(out)) >= 3)
        workers = [p for p in psutil.Process(process.pid).children() if "popen_loky" in " ".join(p.cmdline())]
        assert len(workers) == 2
        yield process, workers, out
    finally:
        process.kill()
        process.communicate(timeout=30)


def assert_resumes(out, workers):
    wait_for(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    before, target = rows(out), shots(out) + 12_345
    assert collect([SMALL], out=out, max_shots=target, processes=1)[0].shots == shots(out) == target
    assert rows(out)[: len(before)] == before
    # No batch is written twice. A worker's first is so small that another's often equals it by chance.
    large = [row for row in before if int(row.split(",")[1]) > 1000]
    assert len(set(large)) == len(large)


@pytest.mark.slow
def test_ctrl_c(campaign):
    process, workers, out = campaign
    os.killpg(process.pid, signal.SIGINT)  # A terminal signals the whole group.
    said = process.communicate(timeout=30)[1]
    assert process.returncode == 130 and "resumes" in said and "Traceback" not in said
    assert_resumes(out, workers)


@pytest.mark.slow
def test_a_second_run_is_refused_until_the_parent_is_killed(campaign):
    process, workers, out = campaign
    with pytest.raises(InputError, match="another run"):
        collect([SMALL], out=out, max_shots=10)
    process.kill()
    assert_resumes(out, workers)


@pytest.mark.slow
def test_killed_workers_are_replaced_and_a_batch_system_can_end_the_job(campaign):
    process, workers, out = campaign
    for worker in workers:
        worker.kill()  # As the kernel does when memory runs out.
    count = len(rows(out))
    wait_for(lambda: len(rows(out)) > count + 3)
    workers = psutil.Process(process.pid).children()
    process.terminate()
    assert "a worker died" in process.communicate(timeout=30)[1]
    assert_resumes(out, workers)


@pytest.mark.slow
def test_a_task_that_always_kills_its_worker_ends_the_run():
    from qectempo.sinter_tasks import CollectionError

    class Fatal(sinter.Sampler):
        def compiled_sampler_for_task(self, task):
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(CollectionError, match="died 3 times"), pytest.warns(QectempoWarning):
        collect([SMALL], max_shots=10, processes=1, decoder="fatal", custom_decoders={"fatal": Fatal()})


@pytest.mark.slow
def test_a_cut_last_line_is_set_aside(tmp_path):
    out = tmp_path / "s.csv"
    collect([SMALL], out=out, max_shots=100, processes=1)
    cut = rows(out)[0][:-20]
    out.write_text(out.read_text() + cut)
    with pytest.warns(QectempoWarning, match="set aside"):
        assert collect([SMALL], out=out, max_shots=100)[0].shots == shots(out) == 100
    assert (tmp_path / "s.csv.cut").read_text() == cut + "\n"


@pytest.mark.slow
def test_a_full_disk_leaves_whole_rows(tmp_path):
    import resource

    SMALL.write(tmp_path)
    out = tmp_path / "s.csv"
    command = [BIN / "qectempo", "collect", tmp_path, "--out", out, "--processes", "1", "--max-shots", str(10**12)]
    result = subprocess.run(
        command,
        capture_output=True,
        text=True,
        timeout=60,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert result.returncode == 2 and "free some space" in result.stderr and len(result.stderr.splitlines()) == 1
    assert out.read_text().endswith("\n") and shots(out) > 0


def test_paths_that_cannot_take_rows_are_left_alone(tmp_path):
    (notes := tmp_path / "notes.csv").write_text("my notes")
    for path, words in ((notes, "sinter's header"), (notes / "s.csv", "cannot write"), (tmp_path, "cannot write")):
        with pytest.raises(InputError, match=words):
            collect([SMALL], out=path, max_shots=10)
    assert notes.read_text() == "my notes"


def test_an_endless_loop_is_refused(cli, tmp_path):
    (tmp_path / "d=3.stim").write_text(str(SMALL.circuit()).replace("REPEAT 10", f"REPEAT {10**11}"))
    assert "past the limit" in cli.refuses("collect", tmp_path, "--max-shots 1 --out", tmp_path / "s.csv")


@pytest.mark.slow
def test_memory_limits_the_workers(monkeypatch):
    monkeypatch.setattr(_pool, "available_memory", lambda: 400 * 1024**2)
    with Collector(processes=8) as collector, pytest.warns(QectempoWarning, match="1 run in place of 8"):
        collector.collect([SMALL], max_shots=10)
    huge = Memory(distance=15, p=0.01, idle_rate=1, interval=1, rounds=50_000)
    with pytest.raises(InputError, match=r"GB in a worker.*use the qectempo decoder"):
        collect([huge], max_shots=10, decoder="pymatching")
    with pytest.raises(InputError, match="GB in a worker") as refusal:
        collect([huge], max_shots=10)
    assert "decoder" not in str(refusal.value)


@pytest.mark.slow
def test_a_script_with_no_guard_keeps_to_its_cpu_mask(tmp_path):
    (tmp_path / "script.py").write_text("""
import os, psutil
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
from qectempo.circuits import Memory
from qectempo.sinter_tasks import Collector
with Collector() as collector:
    (stat,) = collector.collect([Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=3)], max_shots=50)
    masks = {tuple(child.cpu_affinity()) for child in psutil.Process().children()}
    print(stat.shots, collector.workers, masks == {tuple(os.sched_getaffinity(0))})
""")
    assert run("python", tmp_path / "script.py").stdout == "50 1 True\n"


@pytest.mark.slow
def test_an_estimate_that_is_killed_resumes_with_each_replica_once(tmp_path):
    circuit = Memory(distance=5, p=1e-5, idle_rate=1, interval=1, rounds=5).write(tmp_path)
    saved = tmp_path / "estimates.jsonl"
    line = ["estimate", circuit, "--out", tmp_path, "--processes", "2", "--json", "--precision"]
    process = subprocess.Popen([BIN / "qectempo", *line, "0.005"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: saved.exists() and saved.read_text().count("\n"))
        for worker in psutil.Process(process.pid).children():
            if "popen_loky" in " ".join(worker.cmdline()):
                worker.kill()
        count = saved.read_text().count("\n")
        wait_for(lambda: saved.read_text().count("\n") > count + 2)
    finally:
        process.kill()
        process.wait()
    before = saved.read_text().rpartition("\n")[0]
    (row,) = json.loads(run("qectempo", *line, "0.2").stdout)["results"]
    names = [replica["name"] for text in saved.read_text().splitlines() for replica in json.loads(text)["replicas"]]
    assert saved.read_text().startswith(before) and row["replicas"] == len(names) == len(set(names)) >= 24
    # The rate goes as p³, from 6.15e-6 at p = 0.001 and the best interval. An interval of 1 costs 3% more.
    assert row["p_L"] == pytest.approx(5 * 1.03 * 6.15e-12, rel=0.6, abs=0)


@pytest.mark.slow
def test_compiled_code_needs_no_folder_for_its_cache(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from qectempo.sinter_tasks.compiling import compiled\nprint(compiled(lambda x: 2 * x)(21))"
    )
    (tmp_path / "__pycache__").touch()  # No folder can be made in a file.
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(script / "cache"))
    assert run("python", script, env=os.environ | nowhere).stdout == "42\n"
