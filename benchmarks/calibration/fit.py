"""Fits the closed forms of `predict` to the simulations beside this file, and writes the result into the source.

It prints how far each simulation is from a fit that did not see it. The paper's model is also fitted to the stats of
the reproduction, which reach the large codes near the threshold.
"""

import csv
import math
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np
from simulate import DEVICE_KEYS, FOLDER

from qectempo import analysis
from qectempo.analysis.predicting import Paths, circuit_level_paths, phenomenological_paths
from qectempo.circuits import Device, Patch, PhenomenologicalNoise
from qectempo.circuits.placing import PathSum, noises_with_waits

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "analysis" / "predicting" / "_coefficients.py"
MODEL_ERROR = 0.03  # No simulation counts as more precise than this, since the closed form is not.
PRIOR_WIDTH = 3  # A term may change the logarithm of the rate by about this much over the simulations.
MARGIN = 1.1  # The closed form is trusted this factor beyond the simulations.
SATURATED = 0.42
Z95 = 1.96


class Run(NamedTuple):
    paths: Paths
    rounds: float
    flips: float
    log_sigma: float
    has_noisy_ends: bool = False


def flips_of(probability):
    return -math.log1p(-2 * float(probability)) / 2


def simulated(kind, paths_of):
    with (FOLDER / f"{kind}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["p_L"] and float(row["high"]) < SATURATED]
    for row in rows:
        log_sigma = math.log(flips_of(row["high"]) / flips_of(row["low"])) / (2 * Z95)
        yield Run(paths_of(row), int(row["rounds"]), flips_of(row["p_L"]), log_sigma)


def paper_paths(row):
    noise = PhenomenologicalNoise(p=float(row["p"]), b_read=float(row["b_read"]))
    return phenomenological_paths(int(row["d"]), [noise.data_fault(float(row["exposure"]))], noise.p_read)


def device_paths(row):
    device, code = Device(cycle_time=1, **{key: float(row[key]) for key in DEVICE_KEYS}), Patch(int(row["d"]))
    noises = noises_with_waits(device, code, None, [float(row["interval"])])
    return circuit_level_paths(PathSum(device, code, row["basis"], reset=True), noises)


def reproduced():
    """The runs under bit flips of the reproduction, and of counted.csv. Their ends are noisy."""
    files = [ROOT / "docs" / "reproduction" / name for name in ("stats.csv", "estimates.jsonl")]
    stats = analysis.relabel([*files, FOLDER / "counted.csv"], where=["noise=bitflip", "decoder=qectempo"])
    plain = [x for x in stats if x.json_metadata.keys() == {"T", "b", "b_read", "d", "dt", "lam", "noise", "p", "r"}]
    for stat in plain:
        row, (point,) = stat.json_metadata, analysis.group_stats([stat], swept=(), needs=("d",))[0].points
        paths = paper_paths(row | {"exposure": row["lam"] * row["dt"]})
        is_long = row["r"] >= min(2 * row["d"], 22)
        is_in_range = row["b_read"] <= 1 and row["p"] <= 0.02 and paths.data_flip[0] < 0.05
        if is_long and is_in_range and point.errors >= 30 and point.probability.value < SATURATED:
            yield Run(paths, row["r"], point.flips, point.flips_sigma / point.flips, has_noisy_ends=True)


def terms_of_the_ends(run):
    """They are fitted beside the closed form, and then left out of it."""
    paths = run.paths
    readout_share = (paths.readout_flip / (paths.readout_flip + paths.data_flip))[0]
    terms = np.array([1, readout_share, paths.distance, paths.distance * readout_share]) / run.rounds
    return np.concatenate([terms * run.has_noisy_ends, terms * (not run.has_noisy_ends)])


def fit(runs):
    """The coefficients, and each run's residual from a fit to the others."""
    terms = np.vstack([run.paths.terms() for run in runs])
    design = np.hstack([terms, [terms_of_the_ends(run) for run in runs]])
    logs = np.array([math.log(run.flips / run.rounds) - run.paths.log_sum[0] for run in runs])
    weights = 1 / np.hypot([run.log_sigma for run in runs], MODEL_ERROR)
    prior = np.diag(np.sqrt((design**2).mean(axis=0)) / PRIOR_WIDTH)
    solver = np.linalg.pinv(np.vstack([design * weights[:, None], prior]))[:, : len(runs)] * weights
    coefficients = solver @ logs
    residuals = (logs - design @ coefficients) / (1 - np.einsum("ij,ji->i", design, solver))
    return coefficients[: terms.shape[1]], residuals


def calibration(name, runs):
    """Its text in the source."""
    coefficients, residuals = fit(runs)
    distances, noise = np.array([(run.paths.distance, run.log_sigma) for run in runs]).T
    print(f"{name}: {len(runs)} simulations\nd, simulations, root mean square of the miss, and of their own noise")
    for d in np.unique(distances):
        own = distances == d
        print(
            f"{d:g}, {own.sum()}, {np.sqrt(np.mean(residuals[own] ** 2)):.3f}, {np.sqrt(np.mean(noise[own] ** 2)):.3f}"
        )
    data, readout = np.array([(run.paths.data_flip[0], run.paths.readout_flip[0]) for run in runs]).T
    sizes, ratio = np.unique(np.column_stack([distances, data, readout]), axis=0), readout / data
    noisiest = [size for size in sizes if (sizes >= size).all(axis=1).sum() == 1]
    lines = [f"{name} = Calibration(", f"    least_data_flip={data.min() / MARGIN:.2g},"]
    lines += [f"    least_readout_flip={readout.min() / MARGIN:.2g},", "    noisiest=("]
    lines += [f"        ({d:g}, {x * MARGIN:.2g}, {y * MARGIN:.2g})," for d, x, y in noisiest]
    lines += ["    ),", f"    readout_over_data=({ratio.min() / MARGIN:.2g}, {ratio.max() * MARGIN:.2g}),"]
    lines += ["    coefficients=("]
    lines += [textwrap.indent(", ".join(f"{x:.6g}" for x in row) + ",", " " * 8) for row in coefficients.reshape(-1, 4)]
    return "\n".join([*lines, "    ),", ")", ""])


if __name__ == "__main__":
    text = calibration("PHENOMENOLOGICAL", [*simulated("paper", paper_paths), *reproduced()])
    text += calibration("CIRCUIT_LEVEL", list(simulated("devices", device_paths)))
    head, mark, _ = SOURCE.read_text().partition("# fmt: off\n")
    SOURCE.write_text(head + mark + text)
