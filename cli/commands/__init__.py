"""One function for each command."""

from ._adaptive import compare, trace, tune
from ._answer import optimize, predict
from ._collect import collect
from ._estimate import estimate
from ._fit import fit, plot, threshold
from ._generate import generate
from ._hardware import device, retime, scan
from ._reproduce import reproduce

__all__ = [
    "collect",
    "compare",
    "device",
    "estimate",
    "fit",
    "generate",
    "optimize",
    "plot",
    "predict",
    "reproduce",
    "retime",
    "scan",
    "threshold",
    "trace",
    "tune",
]
