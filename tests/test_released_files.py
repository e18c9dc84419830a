"""Files in released/ were written by a release. Add to them, and never edit or regenerate them."""

import shutil
from pathlib import Path

import pytest
import sinter
from helpers import sigmas_apart

from qectempo.analysis import read_stats
from qectempo.circuits import BurstMemory, InputError, read_circuit
from qectempo.sinter_tasks import collect, tasks_from_files

RELEASED = Path(__file__).parent / "released"


def test_old_circuits_give_their_old_stats():
    old = {str(sorted(stat.json_metadata.items())): stat for stat in read_stats(RELEASED / "stats.csv")}
    new = collect(tasks_from_files([RELEASED]), max_shots=20_000, processes=1)
    assert len(new) == len(old) == 3
    for stat in new:
        before = old[str(sorted(stat.json_metadata.items()))]
        assert sigmas_apart(stat.errors, stat.shots, before.errors, before.shots) < 5
        assert stat.custom_counts["rounds"] == pytest.approx(before.custom_counts["rounds"], rel=0.02)


def test_old_stats_are_resumed_whole(tmp_path):
    out = Path(shutil.copy(RELEASED / "stats.csv", tmp_path))
    collect(tasks_from_files([RELEASED]), out=out, max_shots=20_001, processes=1)
    assert out.read_text().startswith((RELEASED / "stats.csv").read_text())
    assert [stat.shots for stat in sinter.read_stats_from_csv_files(out)] == [20_001] * 3


def test_a_later_format_is_refused(tmp_path):
    text = next(RELEASED.glob("*llr*")).read_text()
    (tmp_path / "c.stim").write_text(text.replace("closed-loop 1 ", "closed-loop 2 "))
    with pytest.raises(InputError, match="upgrade"):
        BurstMemory.from_circuit(read_circuit(tmp_path / "c.stim"))
