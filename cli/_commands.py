"""The commands. Each is a Python function, which is imported only if its command is run."""

import dataclasses
import importlib
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

from qectempo.circuits.options import AS_GIVEN
from qectempo.cli import outputs

from ._parser import REQUIRED, Option, Parser, options_of

_EXAMPLE_WIDTH = 74
_DEFAULTS = {"progress": True, "unit": AS_GIVEN}  # Of every command that has them, in place of Python's.
_JSON = Option("json", bool, False, "Print JSON, and nothing else, on stdout.", "Output")


@dataclasses.dataclass(frozen=True)
class Command:
    """One command.

    Attributes:
        function: Its package and its name.
        summary: What it does, for the list of commands.
        example: Its arguments in a typical use.
        argument: How the help names the function's first argument, if that is given with no flag.
        output: Calls the function, and shows what it gives.
        defaults: In place of Python's. The value None takes an option away.
    """

    function: str
    summary: str
    example: str
    argument: str = ""
    output: Callable[..., None] = outputs.result
    defaults: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def imported(self) -> Any:
        """The function."""
        package, _, name = self.function.rpartition(".")
        return getattr(importlib.import_module(f"qectempo.{package}"), name)

    def options(self) -> list[Option]:
        """All that it takes, with the defaults of the command line."""
        options = [*options_of(self.imported()), *options_of(self.output), _JSON]
        defaults = _DEFAULTS | dict(self.defaults)
        return [
            x._replace(default=defaults.get(x.name, x.default)) for x in options if defaults.get(x.name, x) is not None
        ]

    def parser(self, name: str) -> Parser:
        """In its example an option stays on a line with its value, and a backslash lets the shell join the lines."""
        words = f"qectempo {name} {self.example}".replace(" ", "\0").replace("\0--", " --")
        example = " \\\n    ".join(textwrap.wrap(words, _EXAMPLE_WIDTH, break_on_hyphens=False)).replace("\0", " ")
        texts = {"description": textwrap.fill(self.summary, _EXAMPLE_WIDTH), "epilog": f"Example:\n  {example}"}
        usage = f"qectempo {name} {self.argument} [OPTIONS]".replace("  ", " ")
        return Parser(self.options(), self.argument, prog=f"qectempo {name}", usage=usage, **texts)

    def keywords(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """What the function gets."""
        names = {option.name for option in self.options()}
        return {name: value for name, value in {**_DEFAULTS, **self.defaults, **given}.items() if name in names}


COMMANDS = {
    "optimize": Command(
        "studies.optimize",
        "Find the best interval, or the best whole schedule, by simulation.",
        "--device willow --distance 3,5 --out out/willow",
        output=outputs.report,
        defaults={"out": "out/optimize"},
    ),
    "predict": Command(
        "analysis.predict",
        "Give the best interval at once, from a closed form.",
        "--distance 5..15 --p 0.005 --idle-rate 1",
        output=outputs.predict,
    ),
    "generate": Command(
        "studies.generate",
        "Write a Stim circuit for each point of a grid.",
        "--distance 3,5 --p 0.01 --idle-rate 1 --rounds 10d --out out/circuits",
        output=outputs.generate,
        defaults={"out": REQUIRED},
    ),
    "collect": Command(
        "sinter_tasks.collect",
        "Sample circuits into a CSV that this command and `sinter collect` can both resume.",
        "out/circuits --max-errors 1000 --out out/stats.csv",
        argument="DIR...",
        output=outputs.collect,
        defaults={"out": REQUIRED},
    ),
    "estimate": Command(
        "studies.estimate",
        "Estimate how often a shot fails, however rarely, and which noise is to blame.",
        "out/circuits --precision 0.1 --out out/estimate",
        argument="CIRCUIT...",
        defaults={"out": "out/estimate"},
    ),
    "fit": Command(
        "analysis.summarize",
        "Fit the ansatz and the best intervals; with no sweep of the interval, Lambda and the rates per round.",
        "out/stats.csv --free A g",
        argument="STATS.csv...",
    ),
    "threshold": Command(
        "analysis.fit_threshold",
        "Fit the threshold by finite-size scaling.",
        "stats.csv --where noise=bitflip",
        argument="STATS.csv...",
    ),
    "plot": Command(
        "analysis.save_plots",
        "Plot rates against the interval, optima and gains against the distance, and threshold crossings.",
        "out/stats.csv --format pdf --size column --out out/plots",
        argument="STATS.csv...",
        output=outputs.plot,
        defaults={"unit": ""},
    ),
    "tune": Command(
        "studies.tune",
        "Tune controllers, and compare them with the best fixed interval, the causal limit and the ideal schedule.",
        "--distance 5 --p 0.01 --idle-rate 0.03 --total-time 200 --burst-rate 2 --burst-start random "
        "--burst-duration 20 --out out/tune",
        output=outputs.report,
        defaults={"out": "out/tune"},
    ),
    "compare": Command(
        "analysis.compare_policies",
        "Compare the timing policies in some stats.",
        "out/tune/stats.csv",
        argument="STATS.csv...",
    ),
    "trace": Command(
        "sinter_tasks.trace",
        "Run one closed-loop shot, to see what the controller did.",
        "loop.qect --seed 1 --plot shot.png",
        argument="CIRCUIT",
        output=outputs.trace,
        defaults={"controllers": None},
    ),
    "device": Command(
        "circuits.read_device",
        "Show what was read of a device, what is assumed, and what is missing.",
        "calibration.csv --cycle-time 1.1us",
        argument="NAME|FILE",
        output=outputs.device,
    ),
    "place": Command(
        "studies.place",
        "Rank the places of a patch or a chain on a chip by their rates.",
        "calibration.csv --distance 3 --plot chip.png",
        argument="FILE",
    ),
    "export": Command(
        "studies.export",
        "Write programs for a machine, each with its Stim twin.",
        "--device calibration.csv --code repetition --distance 3 --no-reset --out out/runs",
    ),
    "learn": Command(
        "studies.learn",
        "Learn a machine's noise from its shots, and find its best interval.",
        "out/runs --distance 5 --out out/learn",
        argument="DIR...",
        output=outputs.report,
        defaults={"out": "out/learn"},
    ),
    "retime": Command(
        "circuits.retime",
        "Add the noise of a wait between the rounds of a circuit.",
        "memory.stim --wait 2us --t1 68us --t2 89us --out waiting.stim",
        argument="CIRCUIT",
        output=outputs.retime,
    ),
    "scan": Command(
        "analysis.scan_events",
        "Look for noise bursts in recorded detection events.",
        "events.b8 --circuit memory.stim --idle-share 0.2 --profile bursts.toml",
        argument="EVENTS",
        output=outputs.scan,
    ),
    "reproduce": Command(
        "studies.reproduce",
        "Regenerate the paper's figures and tables from our own simulations.",
        "interval threshold --quick --out out/paper",
        argument="NAME...",
        output=outputs.reproduce,
        defaults={"out": "out/reproduce"},
    ),
}
