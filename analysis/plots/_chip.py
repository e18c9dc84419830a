"""A chip, coloured by its errors, with a patch on it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.circuits import Chip, InputError, Placement
from qectempo.circuits.calibrations import DeviceLike, as_device

from ._figure import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LAYOUT_STEPS = 60
_NEARBY = 4  # Qubits up to this many couplers apart hold each other in place.
_MOST_NAMED = 200
_ROLES = (("data", "k"), ("X ancilla", "tab:red"), ("Z ancilla", "tab:blue"))


def _unfolded(count: int, pairs: Floats) -> Floats:
    """Positions for qubits that have none, at which couplers are about equally long and run along the axes."""
    from scipy import linalg
    from scipy.sparse import coo_array, csgraph

    ends = pairs.T.astype(np.int32)  # Older SciPy takes no other indices.
    steps = csgraph.shortest_path(coo_array((np.ones(len(pairs)), ends), (count, count)), directed=False)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    # Classical scaling gives the outline, and averaging what each qubit's neighbours ask of it evens out the rest.
    centred = steps**2 - (steps**2).mean(axis=0)
    products = (centred.mean(axis=1, keepdims=True) - centred) / 2
    values, vectors = linalg.eigh(products, subset_by_index=(count - 2, count - 1))
    points = (vectors * np.sqrt(np.abs(values))) @ np.array([1, 1j])
    a, b = np.nonzero((steps > 0) & (steps <= _NEARBY))
    weights = steps[a, b] ** -2
    for _ in range(_LAYOUT_STEPS):
        wanted = weights * (points[b] + steps[a, b] * np.exp(1j * np.angle(points[a] - points[b])))
        total = np.bincount(a, wanted.real, count) + 1j * np.bincount(a, wanted.imag, count)
        points = (total + points) / (np.bincount(a, weights, count) + 1)
    tilt = np.angle(((points[pairs[:, 0]] - points[pairs[:, 1]]) ** 4).sum()) / 4
    points = points * np.exp(-1j * tilt)
    if np.ptp(points.imag) > np.ptp(points.real):
        points = points * 1j
    return np.column_stack([points.real, points.imag])


def _positions(chip: Chip, pairs: Floats) -> Floats:
    grid = [chip.labels[name].coordinates for name in chip.qubits]
    if None not in grid:
        return np.array(grid, dtype=float)[:, ::-1] * [1, -1]
    if len(chip.qubits) < 3:
        return np.column_stack([np.arange(len(chip.qubits)), np.zeros(len(chip.qubits))])
    return _unfolded(len(chip.qubits), pairs)


def _colour_scale(errors: Sequence[float]) -> Any:
    from matplotlib.colors import LogNorm

    positive = [error for error in errors if error > 0] or [1e-3]
    low, high = np.percentile(positive, [2, 98])
    return LogNorm(low / 1.05, high * 1.05, clip=True)


def plot_chip(ax: "Axes", device: DeviceLike, placement: Placement | None = None) -> None:
    """Draws a chip's qubits, coloured by their readout error, and its couplers, coloured by their gate error.

    Args:
        ax: The matplotlib Axes to draw on.
        device: A device that was read from a calibration with couplers.
        placement: A patch or a chain to mark on it.
    """
    device = as_device(device)
    from matplotlib.collections import LineCollection

    chip = device.chip
    if chip is None or not chip.couplers:
        raise InputError(f"{device.name} lists no couplers, so it cannot be drawn; give a calibration that does.")
    index_of = {name: index for index, name in enumerate(chip.qubits)}

    def indices(parts: Sequence[Sequence[str]], size: int) -> Any:
        return np.array([[index_of[name] for name in part] for part in parts], dtype=int).reshape(-1, size)

    xy = _positions(chip, indices(chip.couplers, 2))
    x, y = xy.T
    spacing = float(np.median(np.linalg.norm(np.diff(xy[indices(chip.couplers, 2)], axis=1), axis=2)))
    size = min(22, 135 * spacing / max(np.ptp(y), np.ptp(x) / 1.3, spacing))  # A qubit's width, in points.

    if placement:
        patch, placed = placement.code, indices([placement.qubits], len(placement.qubits))[0]
        ax.add_collection(LineCollection(xy[placed[list(patch.couplers), ...]], colors="0.8", linewidths=size * 0.9))
        roles = np.split(placed, [len(patch.data), len(patch.data) + len(patch.checks("X"))])
        for qubits, (label, colour) in zip(roles, _ROLES, strict=True):
            if len(qubits):
                marks: dict[str, Any] = {"color": colour, "linewidths": 0, "zorder": 3, "label": label}
                ax.scatter(x[qubits], y[qubits], s=(1.35 * size) ** 2, **marks)

    errors = [device.own("two_qubit_error", *pair) or 0 for pair in chip.working_couplers]
    lines = LineCollection(xy[indices(chip.working_couplers, 2)], linewidths=size / 4, cmap="magma_r")
    lines.set(array=errors, norm=_colour_scale(errors))
    ax.figure.colorbar(ax.add_collection(lines), ax=ax, label="coupler: two-qubit Pauli error", pad=0.01)
    if broken := sorted(set(chip.couplers) - set(chip.working_couplers)):
        middles = xy[indices(broken, 2)].mean(axis=1)
        ax.plot(*middles.T, "x", color="0.4", markersize=size / 3, label="dead coupler")

    working = [name for name in chip.qubits if (name,) not in chip.dead]
    readouts = [device.own("readout_error", name) or 0 for name in working]
    shown = [index_of[name] for name in working]
    shading = {"c": readouts, "norm": _colour_scale(readouts), "cmap": "summer_r"}
    dots = ax.scatter(x[shown], y[shown], s=size**2, linewidths=0, zorder=4, **shading)
    if any(readouts):
        ax.figure.colorbar(dots, ax=ax, label="qubit: readout error", pad=0.02)
    if dead := [index_of[part[0]] for part in chip.dead if len(part) == 1 and part[0] in index_of]:
        ax.scatter(x[dead], y[dead], s=size**2, color="white", edgecolors="0.4", zorder=4, label="dead qubit")
    for index, name in enumerate(chip.qubits) if len(chip.qubits) <= _MOST_NAMED else ():
        ax.text(x[index], y[index], literal(name), ha="center", va="center", fontsize=min(8, size * 0.42), zorder=5)
    ax.set_aspect("equal")
    ax.set_axis_off()
    if ax.get_legend_handles_labels()[0]:
        where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "ncols": 4, "columnspacing": 1}
        ax.legend(**where, fontsize="x-small", frameon=False, markerscale=min(1, 6 / size), handletextpad=0.1)
