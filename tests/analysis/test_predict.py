import json
import math

import numpy as np
import pytest
from helpers import ROOT

import qectempo
from qectempo.circuits import Device, InputError, read_device

SEARCHES = [json.loads(line) for line in (ROOT / "benchmarks/calibration/checks.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("search", SEARCHES)
def test_predict_meets_the_searches_that_it_was_not_calibrated_on(search):
    case = search["case"]
    if "device" in case:
        found = qectempo.predict_device(Device(**case["device"]), distance=case["distance"])
    else:
        found = qectempo.predict(**case)
    rate_there = math.exp(np.interp(math.log(found.interval), *np.log(search["curve"]), math.inf, math.inf))
    assert rate_there < 1.05 * search["rate"]
    assert 0.5 < found.rate / search["rate"] < 2
    assert found.gain == pytest.approx(search["gain"], rel=0.15)


def test_willow_should_not_wait(cli):
    for row in cli.json("predict --device willow --distance 3 15")["results"]:
        assert (row["dt_opt"], row["gain"]) == (1, 1)
    paper = cli.json("predict --device willow --distance 3 --route budget")["results"]
    assert paper[0]["gain"] == pytest.approx(1.72, abs=0.005)


def test_a_large_code_at_low_noise_has_the_estimated_rate_and_gain(cli):
    """The reproduction estimates a best interval of 0.107, a rate of 5.5e-19 and a gain of 47."""
    (row,) = cli.json("predict --p 0.001 --idle-rate 1 --distance 21")["results"]
    assert (row["dt_opt"], row["gain"]) == pytest.approx((0.107, 47), rel=0.15) and 2.7e-19 < row["rate"] < 1.1e-18
    (paper,) = cli.json("predict --p 0.001 --idle-rate 1 --distance 21 --paper")["results"]
    assert (paper["gain"], paper["rate"]) == pytest.approx((19.77, 7.962e-18), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "line",
    [
        "--p 0.001 --idle-rate 1 --distance 23",
        "--p 1e-5 --idle-rate 1 --distance 5",
        "--p 0.028 --idle-rate 1 --distance 5",
        "--p 0.022 --idle-rate 1 --distance 21",
        "--device willow --distance 17",
        "--device h2 --cycle-time 55ms --distance 5",
    ],
)
def test_predict_is_silent_where_it_was_not_calibrated(cli, line):
    (row,) = cli.json("predict", line)["results"]
    assert (row["dt_opt"], row["rate"], row["gain"]) == (None, None, None) and row["notes"]


def test_ions_without_leakage_have_the_simulated_answer():
    """`reproduce platforms` has 101 ms, a gain of 1.27 and 9.4e-4 errors a second, under a law that is quadratic."""
    device = read_device("h2").replace(cycle_time="55ms")
    found = qectempo.predict_device(device, distance=5, unit="s", no_leakage=True)
    assert (found.interval, found.gain, found.rate) == pytest.approx((0.101, 1.27, 9.4e-4), rel=0.15)


def test_options_of_the_papers_mapping_need_its_route():
    with pytest.raises(InputError, match="`b_read` cannot be used"):
        qectempo.predict_device("willow", distance=3, b_read=2)
