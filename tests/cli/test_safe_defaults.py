"""With no options, a command gives the right number or none, loses nothing, and tells nobody of this machine."""

import glob
import sys
import time

import cloudpickle
import pymatching
import pytest
import sinter
import stim
from chips import write_chip
from helpers import CASES, SHARED, needs_real_files

from qectempo import studies
from qectempo.circuits import InputError, Memory, read_device
from qectempo.circuits.support import COMMAND_LINE
from qectempo.studies.reporting import shared_command

LOOP = (
    "--p 0.01 --idle-rate 0.1 --policy planner --dt-low 2 --dt-high 1 --burst-rate 3 --burst-start 4 --burst-duration 4"
)


@pytest.mark.parametrize("memory", ["--device rubidium --dt 50ms --rounds 3", f"{LOOP} --total-time 20"])
def test_stock_sinter_is_not_handed_a_file_that_it_would_get_wrong(cli, tmp_path, memory):
    cli("generate --distance 3", memory, "--out", tmp_path)
    assert glob.glob(f"{tmp_path}/*.stim") == []
    (task,) = cli.json("collect", tmp_path, "--max-shots 10 --out", tmp_path / "stats.csv")["tasks"]
    (path,) = tmp_path.glob("*.qect")
    assert task["shots"] == 10 and task["json_metadata"] == sinter.comma_separated_key_values(str(path))


def test_nor_does_retime_write_one(cli, tmp_path):
    line = "retime", CASES / "x_then_z.stim", "--wait 1ms --device rubidium --out"
    assert ".qect" in cli.refuses(*line, tmp_path / "a.stim")
    cli(*line, tmp_path / "a.qect")
    cli(*line, tmp_path / "a.stim", "--no-leakage")


def test_leakage_that_is_never_removed_has_no_rate(cli, tmp_path):
    said = cli.refuses("optimize --device rubidium --set leakage_removal=0 --distance 3 --out", tmp_path)
    assert "no steady rate" in said


def test_a_chip_is_used_at_its_best_place(cli, tmp_path):
    chip = write_chip(tmp_path / "chip.json", 6, 6, badness=lambda key, row, column: 1 + row / 4)
    question = "--cycle-time 1us --distance 3 --device", chip
    best = cli.json("place", chip, "--cycle-time 1us --distance 3 --max-seconds 0.01")["placements"][0]["qubits"]
    for command in (("predict",), ("optimize --max-seconds 0.01 --out", tmp_path)):
        assert cli.json(*command, *question)["results"][0]["chip_qubits"] == list(map(str, best))
        assert cli.json(*command, *question, "--medians")["results"][0]["chip_qubits"] is None
    line = "optimize --device", CASES / "chain.csv", "--distance 3 --cycle-time 2us --out", tmp_path
    assert "does not fit" in cli.refuses(*line) and "--medians" in cli.refuses(*line)


def test_places_have_ranks_and_no_rates_where_the_idling_is_not_known(cli):
    (best, *_) = cli.json("place", CASES / "chain.csv", "--code repetition --distance 3")["placements"]
    assert (best["rank"], best["rate"], best["simulated_rate"]) == (1, None, None)


@needs_real_files
def test_the_same_on_real_chips(cli, tmp_path):
    willow, fez = (next((SHARED / "calibration").glob(name)) for name in ("willow_pink*", "ibm_fez*"))
    assert [place["rate"] for place in cli.json("place", willow, "--distance 3")["placements"]] == [None] * 72
    assert "does not fit" in cli.refuses("optimize --device", fez, "--distance 3 --cycle-time 2us --out", tmp_path)


def test_a_benchmark_that_was_not_run_kills_no_qubit():
    device = read_device(CASES / "braket_unmeasured.json")
    assert (device.qubits, device.chip.dead, device.t1) == (5, frozenset(), 40)


def test_a_file_that_differs_is_not_replaced(cli, tmp_path):
    memory = Memory(distance=3, p=0.01, idle_rate=1, interval=1, rounds=3)
    path = memory.write(tmp_path)
    assert memory.write(tmp_path) == path
    path.write_text(edited := f"{path.read_text()}# mine\n")
    with pytest.raises(InputError, match="is there already"):
        memory.write(tmp_path)
    assert path.read_text() == edited


def test_scan_assumes_no_idle_share_and_replaces_no_profile(cli, tmp_path):
    def generated(p):
        return stim.Circuit.generated("repetition_code:memory", distance=9, rounds=60, after_clifford_depolarization=p)

    events = generated(0.005).compile_detector_sampler(seed=0).sample(300)
    events[100, 160:320] = generated(0.06).compile_detector_sampler(seed=0).sample(1)[0, 160:320]
    generated(0.005).to_file(tmp_path / "c.stim")
    stim.write_shot_data_file(data=events, path=tmp_path / "e.01", format="01", num_detectors=events.shape[1])
    line, profile = ("scan", tmp_path / "e.01", "--circuit", tmp_path / "c.stim"), tmp_path / "bursts.toml"
    assert cli.json(*line)["ideal_gain"] is None and cli.json(*line, "--idle-share 0.2")["ideal_gain"] > 1
    assert "--idle-share" in cli.refuses(*line, "--profile", profile)
    profile.write_text("mine")
    assert "is there already" in cli(*line, "--idle-share 0.2 --profile", profile, status=2).err
    assert profile.read_text() == "mine"


def test_a_report_names_no_folder_and_no_cluster(cli, tmp_path):
    (folder := tmp_path / "private folder").mkdir()
    (device := folder / "d.toml").write_text((CASES / "dephasing.toml").read_text())
    cli("optimize --distance 3 --max-seconds 0.01 --device", device, "--out", folder / "by command")
    studies.optimize(device=str(device), distance=3, max_seconds=0.01, out=folder / "by call")
    for report in folder.glob("*/report.html"):
        assert "d.toml" in (page := report.read_text(encoding="utf-8")) and "private" not in page
    started = COMMAND_LINE.set(f"qectempo tune --scheduler tcp://a:1 --out={sys.prefix}/x --scheduler=tcp://b:1 --p 1")
    assert "tcp" not in shared_command() and sys.prefix not in shared_command() and shared_command().endswith("--p 1")
    COMMAND_LINE.reset(started)


class CountingDecoder(sinter.Decoder):
    """Matching that takes 2 ms a shot, and notes down each call in a file."""

    def __init__(self, log):
        self.log = log

    def compile_decoder_for_dem(self, *, dem):
        matching, log = pymatching.Matching(dem), self.log

        class Compiled(sinter.CompiledDecoder):
            def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
                time.sleep(0.002 * len(bit_packed_detection_event_data))
                with open(log, "a") as file:
                    file.write(f"{len(bit_packed_detection_event_data)}\n")
                packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
                return matching.decode_batch(bit_packed_detection_event_data, **packed)

        return Compiled()


@pytest.mark.slow
def test_an_estimate_under_a_slow_decoder_stops_in_its_time_and_keeps_its_counts(tmp_path):
    """Three seconds allow 1,500 shots, and one more batch. A replica needs tens of thousands."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=1e-4
    )
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    decoders = {"slow": CountingDecoder(tmp_path / "log")}
    (result,) = studies.estimate(circuit, decoder="slow", custom_decoders=decoders, max_seconds=3, out=tmp_path)
    assert sum(map(int, (tmp_path / "log").read_text().split())) <= 1500 + 1024
    assert result.probability is None
    assert sum(stat.shots for stat in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")) > 0


@pytest.mark.parametrize("qubits", [4900, 20401])
def test_a_budget_too_large_to_measure_is_refused_with_the_true_cause(cli, tmp_path, qubits):
    said = cli.refuses("optimize --device", CASES / "dephasing.toml", f"--qubits {qubits} --vary shape --out", tmp_path)
    assert "detectors, past the limit" in said and "at most 2,736 --qubits" in said and "leakage" not in said


def test_failures_that_are_common_are_counted_however_long_that_takes(monkeypatch):
    monkeypatch.setattr("qectempo.studies.estimating._estimate._CHEAP_SECONDS", -1e9)
    circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.1)
    (result,) = studies.estimate(circuit, precision=0.3, processes=1)
    assert result.method == "counted"
