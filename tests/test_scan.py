import numpy as np
import pytest
import stim
from helpers import SHARED, needs_real_files

from qectempo.analysis import _event_files, scan_events
from qectempo.circuits import WILLOW, CircuitBurstMemory, DeviceNoise, Fixed, IdleProfile, InputError


def circuit(burst_rate):
    profile = IdleProfile.bursts(quiet_rate=1, burst_rate=burst_rate, starts=[120], duration=40)
    noise = DeviceNoise(WILLOW, "cycles")
    return CircuitBurstMemory(distance=5, noise=noise, profile=profile, total_time=300, policy=Fixed(1)).circuit()


QUIET, LOUD = circuit(1), circuit(12)


def shots(source, count):
    return source.compile_detector_sampler(seed=count).sample(count)


def save(events, path):
    stim.write_shot_data_file(data=events, path=path, format=path.suffix[1:], num_detectors=events.shape[1])
    return path


def test_planted_bursts_are_found_in_every_format_and_chunk_size(cli, tmp_path, monkeypatch):
    events = shots(QUIET, 300)
    events[[17, 250]] = shots(LOUD, 2)
    QUIET.to_file(tmp_path / "c.stim")
    plot = tmp_path / "scan.png"
    found = cli.json("scan", save(events, tmp_path / "e.b8"), "--circuit", tmp_path / "c.stim", "--plot", plot)
    assert [burst["shot"] for burst in found["bursts"]] == [17, 250] and plot.exists()
    for burst in found["bursts"]:
        assert (burst["first_round"], burst["last_round"]) == pytest.approx((120, 159), abs=4)
    assert found["firing"] == pytest.approx(events.mean()) and found["ideal_gain"] > 1
    monkeypatch.setattr(_event_files, "_CHUNK_DETECTORS", 50_000)
    for name in ("e.01", "e.dets"):
        again = scan_events(save(events, tmp_path / name), QUIET)
        assert [vars(burst) for burst in again.bursts] == [pytest.approx(burst) for burst in found["bursts"]]


def test_a_weak_burst_in_every_shot_is_found_and_does_not_raise_the_quiet_level(tmp_path):
    result = scan_events(save(shots(circuit(5), 100), tmp_path / "e.b8"), QUIET)
    assert [(b.shot, b.first_round, b.last_round) for b in result.bursts] == [
        (None, 120, 159)
    ] and result.burst_fraction == pytest.approx(40 / 299, rel=0.1)
    assert result.quiet_firing == pytest.approx(shots(QUIET, 100).mean(), rel=0.03)


def test_quiet_noise_raises_no_more_alarms_than_asked_for(tmp_path):
    path = save(shots(QUIET, 2000), tmp_path / "e.b8")
    assert scan_events(path, QUIET).burst_count == 0
    assert 10 < scan_events(path, QUIET, false_alarms=100).burst_count < 200


def test_no_events_at_all(tmp_path):
    assert scan_events(save(np.zeros((20, QUIET.num_detectors), bool), tmp_path / "e.b8"), QUIET).burst_count == 0


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("e.b8", b"\0" * 901, "whole shots"),
        ("e.b8", b"", "no shots"),
        ("e.b8", b"\xff" * 900, "stim m2d"),
        ("e.01", b"0101\n", "line 1"),
        ("e.dets", b"shot D1\nshot D99999\n", "line 2"),
        ("e.bin", b"", "--format"),
    ],
)
def test_files_that_do_not_fit(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        scan_events(tmp_path / name, QUIET)


@needs_real_files
def test_sycamore(cli):
    folder = SHARED / "hardware" / "sycamore_bX_d3_r05"
    found = cli.json("scan", folder / "detection_events.b8", "--circuit", folder / "circuit_noisy.stim")
    assert (found["shots"], round(found["firing"], 3)) == (50_000, 0.129)
