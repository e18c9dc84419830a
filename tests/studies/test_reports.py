"""Reports, and plots as people publish them."""

import collections
import html
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from helpers import planted, stat, write_stats
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from qectempo import analysis, studies
from qectempo.analysis.plots._figure import style
from qectempo.circuits import WILLOW, DeviceNoise
from qectempo.cli._main import run

HOSTILE = "<img src=x onerror=alert(1)> $\\x$ & co"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
# Appended to a copy of the page, to say in the console how many images were decoded.
PROBE = "<script>onload = () => console.log('images', [...document.images].filter(x => x.naturalWidth).length)</script>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my report")
    figures = 't1 = "400us"\nt2 = "400us"\ncycle_time = "1us"\n'
    errors = "one_qubit_error = 1e-3\ntwo_qubit_error = 5e-3\nreadout_error = 1e-2\n"
    (folder / "chip.toml").write_text(f"name = '{HOSTILE}'\n{figures}{errors}")
    words = ["optimize", "--device", str(folder / "chip.toml"), "--distance", "3", "--precision", "0.3"]
    words += ["--max-seconds", "3000", "--processes", "1", "--out", str(folder)]
    assert run(words) == 0
    return folder / "report.html", words


@pytest.mark.slow
def test_the_report_has_all_that_a_reader_needs_and_users_text_stays_text(report):
    path, words = report
    page = path.read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<[^>]*>", "|", page))
    assert re.search(r"At d = 3, measure every [\d.]+ \[[\d., ]+\] µs: logical errors are then", text)
    for part in (HOSTILE, "Rates are per µs. Times are in µs.", "rate in X", "Error budget", "400 µs", "stim 1."):
        assert part in text
    assert "Reset error: assumed equal to the readout error" in text and "<img src=x" not in page
    assert shlex.split(html.unescape(re.search(r"<pre>(.*)</pre>", page)[1])) == [
        "qectempo",
        *(Path(word).name for word in words),
    ]
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}
    shares = [int(share) for share in re.findall(r"<td>(\d+)%</td>", page)]
    assert len(shares) == 4 and abs(sum(shares) - 100) <= 2
    assert sorted(each.name for each in path.parent.glob("*.png")) == ["probability.png", "rate.png"]


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_browser_shows_the_advice_and_the_images_with_no_error(report, tmp_path):
    (page := tmp_path / "report.html").write_text(report[0].read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
    flags = ["--headless", *quiet.split(), "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--enable-logging=stderr", "--dump-dom", page.as_uri()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert '<p class="advice">At d = 3, measure every' in result.stdout
    assert re.findall(r':CONSOLE[^\]]*\] "(.*?)", source', result.stderr) == ["images 2"]


@pytest.mark.slow
def test_the_call_in_a_report_from_python_repeats_it(tmp_path):
    first = studies.optimize(distance=3, p=0.01, idle_rate=1, precision=0.3, out=tmp_path, processes=1, title="Mine")
    page, rows = (tmp_path / "report.html").read_text(encoding="utf-8"), (tmp_path / "stats.csv").read_text()
    assert "<h1>Mine</h1>" in page and first.advice in html.unescape(page)
    call = html.unescape(re.search(r"<pre>(.*)</pre>", page, re.DOTALL)[1])
    subprocess.run([sys.executable, "-c", call], check=True, cwd=tmp_path.parent, timeout=100)
    assert (tmp_path / "stats.csv").read_text().startswith(rows) and (tmp_path / "report.html").exists()


def test_titles_name_the_device():
    labels = {"decoder": "qectempo", "b": "X+Z", "mine": 4} | DeviceNoise(WILLOW).terms()
    assert analysis.title_of(labels) == "Willow, X + Z, mine = 4"
    other = DeviceNoise(WILLOW.replace(t1="100us")).terms()
    assert analysis.title_of(other) == "A device, T₁ = 100 µs, T₂ = 89 µs, a cycle of 1.108 µs"


@pytest.mark.slow
def test_stale_plots_go_and_other_files_stay(cli, tmp_path):
    rng = np.random.default_rng(0)
    many = write_stats(tmp_path / "a.csv", planted(rng))
    cli("plot", many, "--kind rate,gain --format png,pdf,svg --out", tmp_path)
    assert (tmp_path / "rate-2.pdf").exists() and (tmp_path / "gain-1.svg").exists()
    (tmp_path / "rate-7.png").write_text("someone's own")
    two = write_stats(tmp_path / "b.csv", planted(rng, distances=(3, 5), ps=[0.01]))
    cli("plot", two, "--kind rate,gain --format png,pdf,svg --size column --title", tmp_path / "$x", "--out", tmp_path)
    left = {path.name for path in tmp_path.iterdir()} - {"a.csv", "b.csv"}
    assert left == {"rate.png", "rate.pdf", "rate.svg", "rate-7.png"}
    assert matplotlib.image.imread(tmp_path / "rate.png").shape[1] == 3.375 * 400


def test_a_sweep_has_units_and_no_abandoned_pilot():
    stats = planted(np.random.default_rng(0), distances=[5], ps=[0.01], unit="us")
    pilot = stat(60, 2, **stats[0].json_metadata | {"dt": 40.0})
    (group,) = analysis.group_stats([*stats, pilot], swept=("d", "dt"), needs=("d",))
    ax = Figure().subplots()
    analysis.plot_sweep(ax, group)
    assert len(ax.containers[0][0].get_xdata()) == len(stats) and ax.get_xlim()[1] < 40
    assert ax.get_xlabel().endswith("(µs)") and ax.get_ylabel().endswith("(per µs)")


def test_eighteen_curves_have_eighteen_colours():
    assert len({to_hex(style(index)["color"]) for index in range(18)}) == 18


def test_a_controllers_level_is_its_full_measurement_and_not_the_luckiest_of_a_rough_sweep():
    run = {"d": 5, "T": 100, "lam_high": 3}
    loop = {"policy": "llr", "W": 5, "dt_low": 2, "dt_high": 0.5, "decoder": "qectempo"}
    loops = [stat(40_000, 4000, theta=0.1, **loop, **run), stat(10_000, 900, theta=0.2, **loop, **run)]
    stats = [each.with_edits(custom_counts=collections.Counter(rounds=1)) for each in loops]
    (comparison,) = analysis.compare_policies([*stats, stat(40_000, 5000, "qectempo", policy="fixed", dt=1, **run)])
    analysis.plot_policies(ax := Figure().subplots(), comparison)
    assert {line.get_label(): line.get_ydata()[0] for line in ax.lines}["llr"] == pytest.approx(0.1)
