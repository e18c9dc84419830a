"""Files in released/ were written by a release. Add to them, and never edit or regenerate them."""

import json
import shutil
from pathlib import Path

import pytest
import sinter
import stim
from helpers import PAULI_WILLOW, RELEASED, circuit_texts, sigmas_apart

import qectempo
from qectempo.analysis import read_stats
from qectempo.circuits import BurstMemory, Coherence, InputError, RetimedMemory, UserCircuit, read_circuit, read_device
from qectempo.sinter_tasks import collect, tasks_from_files

CIRCUIT_LEVEL = RELEASED / "circuit_level"
FOLDERS = [(RELEASED, 3), (CIRCUIT_LEVEL, 7), (RELEASED / "shaped_bursts", 4), (RELEASED / "any_code_loops", 3)]
FOLDERS += [(RELEASED / "leaky_loops", 2)]


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "count"), FOLDERS)
def test_old_circuits_give_their_old_stats(folder, count):
    old = {str(sorted(stat.json_metadata.items())): stat for stat in read_stats(folder / "stats.csv")}
    new = collect(tasks_from_files([folder]), max_shots=20_000, processes=1)
    assert len(new) == len(old) == count
    for stat in new:
        before = old[str(sorted(stat.json_metadata.items()))]
        assert sigmas_apart(stat.errors, stat.shots, before.errors, before.shots) < 5
        assert stat.custom_counts["rounds"] == pytest.approx(before.custom_counts["rounds"], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "count"), FOLDERS)
def test_old_stats_are_resumed_whole(tmp_path, folder, count):
    out = Path(shutil.copy(folder / "stats.csv", tmp_path))
    collect(tasks_from_files([folder]), out=out, max_shots=20_001, processes=1)
    assert out.read_text().startswith((folder / "stats.csv").read_text())
    assert [stat.shots for stat in sinter.read_stats_from_csv_files(out)] == [20_001] * count


def test_the_old_commands_write_the_same_files_and_so_the_same_tasks(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(CIRCUIT_LEVEL)
    for line in Path("commands.txt").read_text().splitlines():
        cli("generate", line.replace("--device willow", PAULI_WILLOW), "--out", tmp_path)
    own = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=6, after_clifford_depolarization=0.02)
    RetimedMemory(UserCircuit(circuit=own, coherence=Coherence(68, 89), cycle_time=1), 3).write(tmp_path)
    old, new = map(circuit_texts, (CIRCUIT_LEVEL, tmp_path))
    assert new == old


def test_a_later_format_is_refused(tmp_path):
    text = next(RELEASED.glob("*llr*")).read_text()
    (tmp_path / "c.stim").write_text(text.replace("closed-loop 1 ", "closed-loop 99 "))
    with pytest.raises(InputError, match="upgrade"):
        BurstMemory.from_circuit(read_circuit(tmp_path / "c.stim"))


def test_a_stored_loop_outlives_a_change_in_how_its_circuit_is_written_but_not_an_edit_of_its_noise():
    stored = read_circuit(next(RELEASED.glob("*llr*")))
    assert BurstMemory.from_circuit(stored[:1] + stored[1:].flattened()) == BurstMemory.from_circuit(stored)
    with pytest.raises(InputError, match="edited"):
        BurstMemory.from_circuit(stim.Circuit(str(stored).replace("MPP(0.01)", "MPP(0.02)")))


def test_a_folder_with_an_old_result_is_resumed(tmp_path):
    shutil.copy(RELEASED / "result.json", tmp_path)
    answer = qectempo.optimize(distance=3, p=0.01, idle_rate=1, precision=0.5, out=tmp_path, processes=1)
    old, new = (json.loads((folder / "result.json").read_text(encoding="utf-8")) for folder in (RELEASED, tmp_path))
    assert new["advice"] == answer.advice and old.keys() <= new.keys()
    assert old["results"][0].keys() <= new["results"][0].keys()


def test_an_old_table_of_idle_errors_means_the_same():
    decay = read_device(RELEASED / "idle_table" / "device.toml").coherence()
    assert decay.twirl(200_000) == pytest.approx((0.001, 0.001, 0.029))


@pytest.mark.parametrize(("name", "number"), [("shaped_bursts", 2), ("any_code_loops", 3), ("leaky_loops", 4)])
def test_old_commands_give_the_same_loops(cli, tmp_path, monkeypatch, name, number):
    monkeypatch.chdir(folder := RELEASED / name)
    for line in Path("commands.txt").read_text().splitlines():
        cli("generate", line.replace("--device willow", PAULI_WILLOW), "--out", tmp_path)
    old, new = map(circuit_texts, (folder, tmp_path))
    assert new == old and all(f"closed-loop {number} " in text for text in old.values())
