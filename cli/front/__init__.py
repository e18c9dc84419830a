"""How long should a surface-code memory wait between syndrome rounds?

    import qectempo

    answer = qectempo.optimize(device="willow", distances=[3, 5])
    print(answer.advice)

The main functions are here. The rest is in four packages:

    qectempo.circuits       what is simulated: codes, noise, devices and schedules, as Stim circuits
    qectempo.sinter_tasks   how it is sampled: collection, decoding and controllers
    qectempo.analysis       what it means: theory, fits and plots
    qectempo.studies        loops of the three, such as `optimize` and `tune`
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qectempo.analysis import Estimate, predict, predict_device, read_stats, save_plots, scan_events, summarize
    from qectempo.circuits import Device, IdleProfile, InputError, ShapedBurst, read_device, retime
    from qectempo.sinter_tasks import Sampling, collect
    from qectempo.studies import (
        Scenario,
        estimate,
        export,
        generate,
        learn,
        optimize,
        optimize_circuit,
        place,
        reproduce,
        tune,
    )

    __version__: str

__all__ = [
    "Device",
    "Estimate",
    "IdleProfile",
    "InputError",
    "Sampling",
    "Scenario",
    "ShapedBurst",
    "collect",
    "estimate",
    "export",
    "generate",
    "learn",
    "optimize",
    "optimize_circuit",
    "place",
    "predict",
    "predict_device",
    "read_device",
    "read_stats",
    "reproduce",
    "retime",
    "save_plots",
    "scan_events",
    "summarize",
    "tune",
]
# From the quickest to import to the slowest. Each is loaded when it is first needed, so that commands start fast.
_PACKAGES = ("circuits", "analysis", "sinter_tasks", "studies")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("qectempo")
    if name in _PACKAGES:
        return importlib.import_module(f"qectempo.{name}")
    for package in _PACKAGES if name in __all__ else ():
        if name in (module := __getattr__(package)).__all__:
            return getattr(module, name)
    raise AttributeError(f"module 'qectempo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
