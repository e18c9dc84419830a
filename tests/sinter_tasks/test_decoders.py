"""Other people's decoders, and tasks with several observables."""

from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from helpers import CASES, matching_errors, run, sigmas_apart

from qectempo.analysis import group_stats, read_stats
from qectempo.circuits import Coherence, InputError, Memory, QectempoWarning, read_circuit, retime
from qectempo.sinter_tasks import collect

SMALL = Memory(distance=3, p=0.02, idle_rate=1, interval=1, rounds=10)
HYPEREDGE = stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]")
ON_FILES = """
import pymatching, sinter, stim

class OnFiles(sinter.Decoder):
    def decode_via_files(self, *, num_dets, num_obs, dem_path, dets_b8_in_path, obs_predictions_b8_out_path, **rest):
        (rest["tmp_dir"] / "scratch").write_text("")
        events = stim.read_shot_data_file(path=dets_b8_in_path, format="b8", num_detectors=num_dets)
        flips = pymatching.Matching(stim.DetectorErrorModel.from_file(dem_path)).decode_batch(events).astype(bool)
        stim.write_shot_data_file(data=flips, path=obs_predictions_b8_out_path, format="b8", num_observables=num_obs)

def decoders():
    return {"on_files": OnFiles()}
"""


@pytest.mark.slow
def test_a_decoder_that_works_only_on_files_from_a_module_in_this_folder(tmp_path):
    (tmp_path / "mine.py").write_text(ON_FILES)
    SMALL.write(tmp_path)
    line = "collect --custom-decoders mine:decoders . --decoder on_files --max-shots 20000 --out s.csv"
    run("qectempo", *line.split(), cwd=tmp_path)
    (stat,) = read_stats(tmp_path / "s.csv")
    assert sigmas_apart(stat.errors, stat.shots, matching_errors(SMALL.circuit(), 20_000), 20_000) < 5


@pytest.mark.parametrize(
    "line",
    [
        "optimize --distance 3 --p 0.01 --idle-rate 1",
        "reproduce p",
        "tune --distance 3 --p 0.01 --idle-rate 0.1 --total-time 9 --burst-rate 2 --burst-start 1 --burst-duration 2",
    ],
)
def test_every_sampling_command_loads_decoders(cli, tmp_path, monkeypatch, line):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    loaded = "--custom-decoders sinter:BUILT_IN_DECODERS.copy"
    assert "my_module:my_function" in cli.refuses(line, loaded, "--out", tmp_path)
    assert "No module" in cli.refuses(line, "--custom-decoders nowhere:decoders --out", tmp_path)
    assert "zero_decoder" in cli.refuses(line, "--custom-decoders test_decoders:named --decoder ? --out", tmp_path)


def named():
    return {"zero_decoder": sinter.BUILT_IN_DECODERS["vacuous"]}


def test_errors_that_do_not_decompose_are_refused_only_for_matching():
    class FirstDetector(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return bit_packed_detection_event_data & np.uint8(1)

    task, options = sinter.Task(circuit=HYPEREDGE), {"max_shots": 2000, "processes": 1}
    with pytest.warns(QectempoWarning, match="check that mine"):
        assert collect([task], decoder="mine", custom_decoders={"mine": FirstDetector()}, **options)[0].errors == 0
    (blind,) = collect([task], decoder="vacuous", **options)
    (stock,) = sinter.collect(num_workers=1, tasks=[task], decoders=["vacuous"], max_shots=1)
    assert blind.errors > 100 and blind.strong_id == stock.strong_id
    renamed = {"mine": sinter.BUILT_IN_DECODERS["pymatching"]}
    whole = sinter.Task(circuit=HYPEREDGE, detector_error_model=HYPEREDGE.detector_error_model())
    for each, decoder in ((task, "mine"), (task, "pymatching-correlated"), (whole, "pymatching")):
        with pytest.raises(InputError, match="do not decompose"):
            collect([each], decoder=decoder, custom_decoders=renamed, **options)


def test_postselection_discards_as_in_sinter():
    circuit = stim.Circuit("X_ERROR(0.25) 0 1 2\nM 0 1 2\nDETECTOR rec[-3]")
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]")
    masks = {"postselection_mask": np.array([1], np.uint8), "postselected_observables_mask": np.array([2], np.uint8)}
    (stat,) = collect([sinter.Task(circuit=circuit, **masks)], decoder="vacuous", max_shots=50_000, processes=1)
    assert (stat.discards / stat.shots, stat.errors / stat.shots) == pytest.approx((7 / 16, 9 / 64), abs=0.012)


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["qectempo", "pymatching"])
def test_eight_copies_fail_when_any_of_them_does(decoder):
    rates = []
    for name in ("reference_qubit_control", "eight_observables"):
        circuit = retime(read_circuit(CASES / f"{name}.stim"), wait=20, coherence=Coherence(300, 300))
        task = sinter.Task(circuit=circuit, json_metadata={"r": 15})
        (stat,) = collect([task], decoder=decoder, max_shots=100_000, processes=1)
        assert bool(stat.custom_counts) == (name == "eight_observables")
        rates.append(group_stats([stat], swept=(), needs=("r",))[0].points[0].rate("r"))
    one_fails, ceiling = -np.expm1(-2 * 15 * rates[0].value) / 2, 1 - 2**-8
    expected = -ceiling * np.log1p(-(1 - (1 - one_fails) ** 8) / ceiling) / 15
    assert abs(np.log(rates[1].value / expected)) < 5 * (rates[1] / rates[0]).log_sigma
