"""Results that repeat, and folders that say what they came from."""

import json
import shutil

import pytest
from chips import write_chip
from helpers import CASES

import qectempo
from qectempo.circuits import InputError

BURST = "--p 0.008 --idle-rate 0.03 --total-time 40 --burst-rate 4 --burst-duration 6 --burst-start random"
COMMANDS = [
    "collect circuits --max-errors 300 --max-shots 40000 --out out/stats.csv",
    "collect circuits --max-errors 600 --max-shots 60000 --out out/stats.csv",
    "optimize --distance 3 5 --p 0.005 --idle-rate 1 --precision 0.1 --out out/counted",
    "optimize --distance 5 --p 0.00001 --idle-rate 1 --precision 0.3 --out out/estimated",
    "optimize --device dephasing.toml --qubits 29 --vary shape --precision 0.2 --out out/ladder",
    "estimate rare --precision 0.3 --out out/estimate",
    f"tune --distance 3 {BURST} --policy llr --search-shots 1600 --final-shots 1000 --out out/tune",
]


@pytest.mark.slow
def test_a_seed_gives_the_same_json_on_one_worker_on_two_and_on_dask(cli, cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "dephasing.toml", tmp_path)
    cli("generate --distance 5 --p 0.01 --idle-rate 1 --dt 0.5 --rounds 5 300 --out circuits")
    cli("generate --device rubidium --distance 3 --dt 50ms --rounds 5 --out circuits")
    cli(f"generate --distance 3 {BURST} --policy bayes --dt-low 2 --dt-high 0.3 --out circuits")
    cli("generate --distance 5 --p 0.0001 --idle-rate 1 --dt 1 --rounds 5 --out rare")

    def outputs(commands, options):
        shutil.rmtree("out", ignore_errors=True)
        return [cli(command, options, "--json").out for command in commands]

    one = outputs(COMMANDS, "--seed 1 --processes 1")
    assert outputs(COMMANDS, "--seed 1 --processes 2") == one
    assert outputs(COMMANDS, f"--seed 1 --scheduler {cluster[0]}") == one
    assert outputs(COMMANDS[:1], "--seed 2 --processes 1") != one[:1]
    assert json.loads(one[3])["results"][0]["method"] == json.loads(one[5])["results"][0]["method"] == "annealed"


def test_a_seeded_run_that_resumes_draws_fresh_shots(tmp_path):
    """Were they the same shots, each half would have just as many errors."""
    memories = qectempo.generate(distance=3, p=0.02, idle_rate=1, interval=[1, 2, 3], rounds=5)
    options = {"out": tmp_path / "stats.csv", "processes": 1, "seed": 5}
    first, both = (qectempo.collect(memories, max_shots=shots, **options) for shots in (20_000, 40_000))
    assert [2 * each.errors for each in first] != [each.errors for each in both]
    assert all(abs(b.errors - 2 * a.errors) < 5 * (2 * a.errors) ** 0.5 for a, b in zip(first, both, strict=True))


def test_a_folder_holds_the_json_and_a_copy_of_each_input(cli, tmp_path):
    chip = write_chip(tmp_path / "chip.json", 7, 7)
    line = (
        "optimize --distance 3 --cycle-time 5us --precision 0.5 --processes 1 --device",
        chip,
        "--out",
        tmp_path / "out",
    )
    assert cli.json(*line) == json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    earlier = chip.read_bytes()
    chip.write_bytes(earlier + b"\n")
    cli(*line)
    copies = {path.read_bytes() for path in (tmp_path / "out" / "inputs").rglob("chip.json")}
    assert copies == {earlier, earlier + b"\n"}


def test_someone_elses_result_json_is_not_replaced(tmp_path):
    (tmp_path / "result.json").write_text('{"00": 5}')
    with pytest.raises(InputError, match="would be replaced"):
        qectempo.optimize(distance=3, p=0.01, idle_rate=1, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"00": 5}']


def test_python_takes_what_the_command_takes(cli, tmp_path):
    flags = "--device helios --cycle-time 55ms --no-leakage --set reset_error=0.001 --distance 3 --min-dt 60ms"
    options = {"device": "helios", "cycle_time": "55ms", "no_leakage": True, "distance": 3, "min_dt": "60ms"}
    printed = cli.json("optimize", flags, "--precision 0.5 --seed 0 --processes 1 --out", tmp_path)
    answer = qectempo.optimize(**options, reset_error=0.001, precision=0.5, seed=0, processes=1)
    assert printed["advice"] == answer.advice and printed["results"][0]["rate"] == answer[0].optimum.rate.value
