import math

import numpy as np
import pytest
import stim
from helpers import CASES, SHARED, needs_real_files

from qectempo.analysis import scan_events
from qectempo.analysis.recordings import _event_files
from qectempo.circuits import (
    PAPER_WILLOW,
    BurstMemory,
    DeviceNoise,
    Fixed,
    IdleProfile,
    InputError,
    Memory,
    ShapedBurst,
)


def circuit(burst_rate):
    profile = IdleProfile.bursts(quiet_rate=1, burst_rate=burst_rate, starts=[120], duration=40)
    noise = DeviceNoise(PAPER_WILLOW, "cycles")
    return Memory(distance=5, noise=noise, profile=profile, total_time=300, policy=Fixed(1)).circuit()


QUIET, LOUD = circuit(1), circuit(12)


def shots(source, count):
    return source.compile_detector_sampler(seed=count).sample(count)


def save(events, path):
    stim.write_shot_data_file(data=events, path=path, format=path.suffix[1:], num_detectors=events.shape[1])
    return path


@pytest.mark.slow
def test_planted_bursts_are_found_in_every_format_and_chunk_size(cli, tmp_path, monkeypatch):
    events = shots(QUIET, 300)
    events[[17, 250]] = shots(LOUD, 2)
    QUIET.to_file(tmp_path / "c.stim")
    plot = tmp_path / "scan.png"
    found = cli.json(
        "scan", save(events, tmp_path / "e.b8"), "--circuit", tmp_path / "c.stim", "--idle-share 0.2 --plot", plot
    )
    assert [burst["shot"] for burst in found["bursts"]] == [17, 250] and plot.exists()
    for burst in found["bursts"]:
        assert (burst["first_round"], burst["last_round"]) == pytest.approx((120, 159), abs=4)
    assert found["firing"] == pytest.approx(events.mean()) and found["ideal_gain"] > 1
    monkeypatch.setattr(_event_files, "_CHUNK_DETECTORS", 50_000)
    for name in ("e.01", "e.dets"):
        again = scan_events(save(events, tmp_path / name), QUIET)
        assert [vars(burst) for burst in again.bursts] == [pytest.approx(burst) for burst in found["bursts"]]


def test_with_no_burst_a_profile_is_refused_and_the_findings_are_still_shown(cli, tmp_path):
    QUIET.to_file(tmp_path / "c.stim")
    line = "scan", save(shots(QUIET, 20), tmp_path / "e.b8"), "--circuit", tmp_path / "c.stim"
    out, err = cli(*line, "--idle-share 0.2 --profile", tmp_path / "b.toml", status=2)
    assert "0 suspected bursts" in out and "no profile" in err and not (tmp_path / "b.toml").exists()


def test_a_weak_burst_in_every_shot_is_found_and_does_not_raise_the_quiet_level(tmp_path):
    result = scan_events(save(shots(circuit(5), 100), tmp_path / "e.b8"), QUIET)
    assert [(b.shot, b.first_round, b.last_round) for b in result.bursts] == [
        (None, 120, 159)
    ] and result.burst_fraction == pytest.approx(40 / 299, rel=0.1)
    assert result.quiet_firing == pytest.approx(shots(QUIET, 100).mean(), rel=0.03)


@pytest.mark.slow
def test_quiet_noise_raises_no_more_alarms_than_asked_for(tmp_path):
    path = save(shots(QUIET, 2000), tmp_path / "e.b8")
    assert scan_events(path, QUIET).burst_count == 0
    assert 10 < scan_events(path, QUIET, false_alarms=100).burst_count < 200


def test_no_events_at_all(tmp_path):
    assert scan_events(save(np.zeros((20, QUIET.num_detectors), bool), tmp_path / "e.b8"), QUIET).burst_count == 0


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("e.b8", b"\0" * 902, "whole shots"),
        ("e.b8", b"", "no shots"),
        ("e.b8", b"\xff" * 900, "stim m2d"),
        ("e.01", b"0101\n", "line 1"),
        ("e.dets", b"shot D1\nshot D99999\n", "line 2"),
        ("e.bin", b"", "`format`"),
    ],
)
def test_files_that_do_not_fit(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        scan_events(tmp_path / name, QUIET)


@pytest.mark.parametrize("name", ["scan_round_first", "scan_round_last_control"])
def test_time_may_be_any_coordinate(cli, name):
    found = cli.json("scan", CASES / "scan_two_bursts.b8", "--circuit", CASES / f"{name}.stim")
    assert (len(found["rounds"]), [burst["shot"] for burst in found["bursts"]]) == (298, [7, 23])


def test_detectors_with_no_time_are_refused(tmp_path):
    timeless = stim.Circuit("REPEAT 9 {\nM 0 1\nDETECTOR(0) rec[-1]\nDETECTOR(1) rec[-2]\n}")
    (tmp_path / "e.b8").write_bytes(bytes(300))
    with pytest.raises(InputError, match="rises from round to round"):
        scan_events(tmp_path / "e.b8", timeless)


def test_raw_measurements_are_recognised(cli):
    line = ("scan", CASES / "raw_measurements.b8", "--circuit", CASES / "raw_measurements.stim")
    assert "500 shots of 49 raw measurements" in cli.refuses(*line) and "--measurements" in cli.refuses(*line)
    assert cli.json(*line, "--measurements")["shots"] == 500


@pytest.mark.parametrize("ending", ["b8", "01", "dets"])
@pytest.mark.parametrize("rounds", [5, 7])
def test_each_layout_gives_the_same_events(tmp_path, ending, rounds):
    memory = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=rounds, after_clifford_depolarization=0.01
    )
    swept = memory[:19] + stim.Circuit("CX sweep[0] 1 sweep[1] 10") + memory[19:]
    bits = np.random.default_rng(0).random((840, 2)) < 0.5
    flipped = [memory[:19] + stim.Circuit(f"X {'1' * int(a)} {'10' * int(b)}") + memory[19:] for a, b in bits]
    results = np.concatenate([each.compile_sampler(seed=k).sample(1) for k, each in enumerate(flipped)])
    events = swept.compile_m2d_converter().convert(measurements=results, sweep_bits=bits, append_observables=True)
    raw, sweep, appended = (tmp_path / f"{name}.{ending}" for name in ("raw", "sweep", "appended"))
    stim.write_shot_data_file(data=results, path=raw, format=ending, num_measurements=results.shape[1])
    stim.write_shot_data_file(data=bits, path=sweep, format=ending, num_measurements=2)
    stim.write_shot_data_file(data=events, path=appended, format=ending, num_detectors=8 * rounds, num_observables=1)
    for found in (scan_events(appended, swept), scan_events(raw, swept, measurements=True, sweep=sweep)):
        assert (found.shots, found.firing.value) == (840, pytest.approx(events[:, :-1].mean()))
    with pytest.raises(InputError, match="840 shots"):
        scan_events(raw, swept)
    with pytest.raises(InputError, match="`sweep`"):
        scan_events(raw, swept, measurements=True)


def test_measurements_as_wide_as_the_events_are_told_by_converting_them(tmp_path):
    body = "X_ERROR(0.02) 0 1 2 3\nM 0 1 2 3\nSHIFT_COORDS(0, 1)\n"
    first = body + "".join(f"DETECTOR({k}, 0) rec[-{k}]\n" for k in range(1, 5))
    later = body + "".join(f"DETECTOR({k}, 0) rec[-{k}] rec[-{k + 4}]\n" for k in range(1, 5))
    memory = stim.Circuit(f"{first}REPEAT 19 {{\n{later}}}")
    with pytest.raises(InputError, match="raw measurements, not detection events"):
        scan_events(save(memory.compile_sampler(seed=0).sample(100), tmp_path / "e.b8"), memory)
    assert scan_events(save(shots(memory, 2000), tmp_path / "e.b8"), memory).shots == 2000
    with pytest.raises(InputError, match="too few to measure the quiet level; give 1,800"):
        scan_events(save(shots(memory, 100), tmp_path / "e.b8"), memory)


@needs_real_files
def test_sycamore(cli):
    folder = SHARED / "hardware" / "sycamore_bX_d3_r05"
    found = cli.json("scan", folder / "detection_events.b8", "--circuit", folder / "circuit_noisy.stim")
    assert (found["shots"], round(found["firing"], 3)) == (50_000, 0.129)


def local_circuit(*bursts, distance=7):
    profile, noise = IdleProfile(1, shaped=bursts), DeviceNoise(PAPER_WILLOW, "cycles")
    run = {"distance": distance, "total_time": 600, "policy": Fixed(1)}
    return Memory(noise=noise, profile=profile, **run).circuit()


@pytest.mark.slow
def test_planted_local_bursts_are_placed_and_timed_and_their_profile_is_read(cli, tmp_path):
    quiet, centres = local_circuit(), {3: (4, 5), 20: (10, 9), 41: (7, 3)}
    events = shots(quiet, 50)
    for shot, centre in centres.items():
        planted = local_circuit(ShapedBurst(rate=30, start=100, decay=100, radius=3.5, centre=centre))
        events[shot] = planted.compile_detector_sampler(seed=shot).sample(1)
    quiet.to_file(tmp_path / "c.stim")
    profile = tmp_path / "bursts.toml"
    found = cli.json(
        "scan", save(events, tmp_path / "e.b8"), "--circuit", tmp_path / "c.stim", "--idle-share 0.2 --profile", profile
    )
    assert sorted(shape["shot"] for shape in found["shapes"]) == list(centres)
    for shape in found["shapes"]:
        assert math.dist(shape["centre"], centres[shape["shot"]]) < 2 and shape["decay"] == pytest.approx(100, rel=0.3)
    (burst,) = IdleProfile.from_file(profile).shaped
    assert (burst.every, burst.decay, burst.radius) == pytest.approx((50 * 599 / 3, 100, 3.5), rel=0.3)
    line = "generate --distance 3 --device willow --total-time 50us --policy steady --dt 2us --profile"
    (path,) = cli.json(line, profile, "--out", tmp_path)["files"]
    (read,) = BurstMemory.from_circuit(stim.Circuit.from_file(path)).profile.shaped
    assert read.decay == pytest.approx(1.108 * burst.decay)


@pytest.mark.slow
def test_a_local_burst_too_weak_for_the_whole_patch_is_found(tmp_path):
    quiet = local_circuit(distance=11)
    events = shots(quiet, 30)
    events[7] = shots(
        local_circuit(ShapedBurst(rate=22, start=200, decay=120, radius=3, centre=(6, 16)), distance=11), 1
    )
    result = scan_events(save(events, tmp_path / "e.b8"), quiet)
    ((burst, shape),) = result.shapes.items()
    assert burst.shot == 7 and burst.peak < result.threshold and math.dist(shape.centre, (6, 16)) < 2


@pytest.mark.slow
def test_a_local_burst_in_every_shot_keeps_its_place_in_the_profile(tmp_path):
    planted = local_circuit(ShapedBurst(rate=6, start=150, decay=30, radius=2.5, centre=(9, 5)))
    result = scan_events(save(shots(planted, 300), tmp_path / "e.b8"), planted)
    (burst,) = result.profile(idle_share=0.2).shaped
    assert math.dist(burst.centre, (9, 5)) < 1 and (burst.start, burst.decay) == pytest.approx((150, 30), rel=0.15)


def test_a_burst_that_outlasts_short_shots_is_one_event_with_no_decay_or_gain(tmp_path):
    def generated(p):
        return stim.Circuit.generated(
            "surface_code:rotated_memory_z", distance=5, rounds=20, after_clifford_depolarization=p
        )

    events = generated(0.008).compile_detector_sampler(seed=0).sample(5000)
    events[[2000, 2001, 2004]] = generated(0.05).compile_detector_sampler(seed=0).sample(3)
    generated(0).to_file(tmp_path / "circuit_ideal.stim")
    stim.write_shot_data_file(data=events, path=tmp_path / "detection_events.b8", format="b8", num_detectors=480)
    found = scan_events(tmp_path)
    assert found.burst_count == 1 and [(x.shot, x.last_shot) for x in found.bursts] == [(2000, 2004)]
    assert not found.shapes and found.ideal_gain(idle_share=0.3) is None


def test_a_vendors_result_is_scanned():
    (path,) = (CASES / "results" / "ibm_runtime_encoder").glob("*.json")
    for found in (scan_events(path, window=1), scan_events(path, path.with_suffix(".stim"), window=1)):
        assert float(found.firing) == pytest.approx(291 / 3600)
