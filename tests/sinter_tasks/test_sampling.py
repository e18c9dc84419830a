import numpy as np
import pytest
import sinter
import stim
from helpers import run, sigmas_apart, stock_collect

from qectempo.circuits import InputError, Memory
from qectempo.sinter_tasks import collect, make_task

# d, p, b_read, idle rate, interval, rounds, and errors in 200,000 shots of an implementation that does not use Stim.
REFERENCE = [
    (5, 0.005, 1, 1, 0.5, 200, 14255),
    (7, 0.01, 1, 1, 0.5, 100, 18551),
    (11, 0.015, 1, 1, 0.25, 100, 12328),
    (5, 0.01, 2, 0.5, 2, 25, 31991),
]
SMALL = Memory(distance=3, p=0.01, idle_rate=1.0, interval=1 / 3, rounds=9)


@pytest.mark.slow
def test_reference_values_under_stock_sinter(cli, tmp_path):
    for d, p, b_read, rate, dt, rounds, _ in REFERENCE:
        cli(
            f"generate --distance {d} --p {p} --b-read {b_read} --idle-rate {rate} --dt {dt} --rounds {rounds} --out",
            tmp_path,
        )
    stats = stock_collect(tmp_path, tmp_path / "stats.csv", "--decoders", "pymatching", "--max_shots", 15_000)
    by_point = {(s.json_metadata["d"], s.json_metadata["p"]): s for s in stats}
    for d, p, *_, errors in REFERENCE:
        assert sigmas_apart(by_point[d, p].errors, by_point[d, p].shots, errors, 200_000) < 5


@pytest.mark.slow
def test_python_the_command_and_sinter_resume_each_other(cli, tmp_path):
    out = tmp_path / "stats.csv"
    SMALL.write(tmp_path)
    collect([SMALL], out=out, max_shots=100, processes=1, decoder="pymatching")
    (stat,) = stock_collect(tmp_path, out, "--decoders", "pymatching", "--max_shots", 300)
    assert stat.shots == 300
    cli("collect", tmp_path, "--max-shots 700 --processes 1 --decoder pymatching --out", out)
    (stat,) = sinter.read_stats_from_csv_files(out)
    assert (stat.shots, stat.strong_id) == (700, make_task(SMALL, decoder="pymatching").strong_id())
    run("sinter", "plot", "--in", out, "--x_func", "m.dt", "--group_func", "m.d", "--out", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 1000


@pytest.mark.slow
def test_stopping_rules_and_only_our_tasks_are_returned(tmp_path):
    out = tmp_path / "stats.csv"
    other = Memory(distance=3, p=0.001, idle_rate=1, interval=1, rounds=3)
    noisy, quiet = collect([SMALL, other, SMALL], out=out, max_shots=50_001, max_errors=200)
    assert noisy.errors >= 200 and noisy.shots < 20_000
    assert quiet.shots == 50_001
    before = out.read_text()
    (again,) = collect([other], out=out, max_shots=50_001)
    assert (again.shots, again.errors, out.read_text()) == (quiet.shots, quiet.errors, before)


def test_refusals_come_before_any_worker():
    with pytest.raises(InputError, match="stopping rule"):
        collect([SMALL])
    with pytest.raises(InputError, match="not JSON"):
        collect([sinter.Task(circuit=SMALL.circuit(), json_metadata={"d": np.int64(3)})], max_shots=1)
    hyperedge = stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(InputError, match="do not decompose"):
        collect([sinter.Task(circuit=hyperedge)], decoder="pymatching", max_shots=1)


@pytest.mark.slow
def test_our_sampler_runs_under_stock_sinter_with_the_same_ids(cli, tmp_path):
    out = tmp_path / "stats.csv"
    SMALL.write(tmp_path)
    cli("collect", tmp_path, "--max-shots 500 --processes 1 --out", out)
    ours = ["--decoders", "qectempo", "--custom_decoders_module_function", "qectempo.sinter_tasks:decoders"]
    (stat,) = stock_collect(tmp_path, out, *ours, "--max_shots", 2000)
    assert (stat.shots, stat.decoder) == (2000, "qectempo")
