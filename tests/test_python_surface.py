"""What someone at a Python prompt holds, and what they get back."""

import inspect
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import stim
from helpers import generated, planted, write_stats

import qectempo
from qectempo import analysis, circuits, sinter_tasks, studies
from qectempo.analysis import Estimate
from qectempo.circuits import WILLOW, CircuitMemory, Coherence, Device, DeviceNoise, InputError
from qectempo.sinter_tasks.collection._progress import RunProgress

MEMORY = generated("surface_code:rotated_memory_z", 3, 4, 0.005)


def test_the_package_has_a_docstring_a_version_and_the_main_functions():
    assert "syndrome rounds" in qectempo.__doc__ and qectempo.__version__[0].isdecimal()
    assert qectempo.optimize is studies.optimize and all(getattr(qectempo, name) for name in qectempo.__all__)
    check = "import sys, qectempo; assert not {'numpy', 'stim'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_an_estimate_is_a_number():
    gain = Estimate(2.0, 1.5, 2.5)
    assert (float(gain), f"{gain:6.2f}", round(gain, 1), gain == 2, max(gain, 1)) == (2, "  2.00", 2, True, gain)
    assert 1 < gain <= 2 and gain != Estimate(2.0, 1, 3) and np.array([gain], float).tolist() == [2]
    assert (3 - gain, 2 * gain, gain / 2) == (Estimate(1, 0.5, 1.5), Estimate(4, 3, 5), Estimate(1, 0.75, 1.25))
    assert 15 / gain == Estimate(7.5, 6, 10) and (gain + gain).high == pytest.approx(4 + 0.5 * 2**0.5)


def test_results_are_short_and_flat(tmp_path):
    path = write_stats(tmp_path / "stats.csv", planted(np.random.default_rng(0), ps=[0.01], note="<b>"))
    scans, (fit,) = analysis.measure_optima(path), analysis.fit_ansatz(str(tmp_path))
    records, optimum = scans.to_records(), scans[0].optima[0]
    assert [record["d"] for record in records] == [3, 5, 7, 9] and records[0]["group_note"] == "<b>"
    assert (records[0]["gain_low"], records[0]["gain_high"]) == (optimum.gain.low, optimum.gain.high)
    assert all(isinstance(value, str | int | float | None) for record in records for value in record.values())
    assert str(optimum.interval) in repr(optimum) and str(optimum.gain) in scans._repr_html_()
    for result in (scans, optimum, fit, analysis.summarize(path), analysis.predict(distance=5, p=0.01, idle_rate=1)):
        assert len(repr(result)) < 200 and "<table>" in result._repr_html_() and result.to_records()


def test_names_paths_and_times_with_units(tmp_path):
    assert Device(t1="68us", t2="0.089 ms").coherence() == Coherence("68 µs", "89us") == Coherence(68, 89)
    assert analysis.predict_device("willow", distance=3, baseline="2 cycles").baseline == 2 * 1.108
    by_name = CircuitMemory(distance=3, noise="willow", interval="2.216us", rounds=2)
    assert (
        by_name.circuit()
        == CircuitMemory(distance=3, noise=DeviceNoise(WILLOW, "cycles"), interval=2, rounds=2).circuit()
    )
    MEMORY.to_file(tmp_path / "c.stim")
    plain = circuits.retime(MEMORY, wait=0.5, coherence=Coherence(68, 89))
    assert circuits.retime(tmp_path / "c.stim", wait="500ns", coherence=circuits.PAPER_WILLOW) == plain != MEMORY
    assert circuits.retime(MEMORY, wait=0.5, coherence="willow") == circuits.retime(MEMORY, wait=0.5, coherence=WILLOW)
    assert [stat.shots for stat in sinter_tasks.collect(MEMORY, max_shots=10, processes=1)] == [10]
    with pytest.raises(InputError, match="give each its unit"):
        Coherence("68us", 0.089)
    with pytest.raises(InputError, match="has no units"):
        studies.optimize(distance=3, p=0.01, idle_rate=1, baseline="2us")


@pytest.mark.slow
def test_a_stim_circuit_is_optimised_with_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = {"t1": "0.3ms", "t2": "300us", "cycle_time": "1us"}
    found = studies.optimize_circuit(MEMORY, **times, baseline="2us", precision=0.4, processes=1)
    assert found.optimum.baseline == 2 and found.files == () and not list(tmp_path.iterdir())


def required(function):
    return [
        x for x in inspect.signature(function).parameters.values() if x.default is x.empty and "VAR" not in x.kind.name
    ]


FUNCTIONS = [
    getattr(package, name)
    for package in (circuits, sinter_tasks, analysis, studies)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name)) and required(getattr(package, name))
]
DRAWING = ("plot_", "draw_", "finish_plot", "save_plot", "title_of")  # These take Axes, or functions that draw.


@pytest.mark.parametrize(
    "function", [x for x in FUNCTIONS if not x.__name__.startswith(DRAWING)], ids=lambda x: x.__name__
)
def test_anything_else_is_an_input_error(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for wrong in (object(), [object()], None, stim.Tableau(1)):
        with pytest.raises(InputError):
            function(**{parameter.name: wrong for parameter in required(function)})


def test_the_time_left_covers_the_whole_run(monkeypatch):
    now, shown = [0.0], []
    monkeypatch.setattr("qectempo.sinter_tasks.collection._progress.time", SimpleNamespace(monotonic=lambda: now[0]))
    progress = RunProgress(lambda share, text: shown.append((share, text.partition(";")[0])))
    jobs = [SimpleNamespace(progress=0.5, total=SimpleNamespace(shots=1, errors=0), task=None)]
    for time, _ in zip((10, 50), progress.stages([1, 3]), strict=True):
        now[0] = time
        progress.update(jobs, "x")
    progress.ends_by(160)
    now[0] = 80
    progress.update(jobs, "x")
    assert shown == [(0.125, "about 1:10 left"), (pytest.approx(0.625), "about 0:30 left"), (0.5, "at most 1:20 left")]
