"""Help pages: whole summaries, options under headings, and an example of each command."""

import textwrap
from typing import Any

from typer.core import TyperCommand, TyperGroup

EXAMPLES = {
    "optimize": "--device willow --distance 3,5 --out out/willow",
    "predict": "--distance 5..15 --p 0.005 --idle-rate 1",
    "generate": "--distance 3,5 --p 0.01 --idle-rate 1 --rounds 10d --out out/circuits",
    "collect": "out/circuits --max-errors 1000 --out out/stats.csv",
    "estimate": "memory.stim --precision 0.1 --out out/estimate",
    "fit": "out/stats.csv --free A g",
    "threshold": "out/stats.csv --where noise=bitflip",
    "plot": "out/stats.csv --format pdf --size column --out out/plots",
    "tune": "--distance 5 --p 0.01 --idle-rate 0.03 --total-time 200 --burst-rate 2 --burst-start random "
    "--burst-duration 20 --out out/tune",
    "compare": "out/tune/stats.csv",
    "trace": "loop.qect --seed 1 --plot shot.png",
    "device": "calibration.csv --cycle-time 1.1us",
    "place": "calibration.csv --distance 3 --plot chip.png",
    "export": "--device calibration.csv --code repetition --distance 3 --place best --no-reset --out out/runs",
    "learn": "out/runs --distance 5 --out out/learn",
    "retime": "memory.stim --wait 2us --t1 68us --t2 89us --out waiting.stim",
    "scan": "events.b8 --circuit memory.stim --idle-share 0.2 --profile bursts.toml",
    "reproduce": "interval threshold --quick --out out/paper",
}
_OWN, _OUTPUT = "Options", "Output"
_OUTPUT_OPTIONS = ("out", "as_json", "title", "size", "plot", "formats", "help")
_EXAMPLE_WIDTH = 74


class Command(TyperCommand):
    """A command whose options stand under the headings of their groups."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = getattr(self.callback, "headings", {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.get_params(ctx):
            heading = _OUTPUT if parameter.name in _OUTPUT_OPTIONS else headings.get(parameter.name, _OWN)
            if record := parameter.get_help_record(ctx):
                sections.setdefault(heading if record[0].startswith("-") else "Arguments", []).append(record)
        for heading in sorted(filter(sections.get, sections), key=lambda each: each == _OUTPUT):
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=26)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        # An option stays on a line with its value, and a backslash lets the shell join the lines.
        words = EXAMPLES[str(self.name)].replace(" ", "\0").replace("\0--", " --")
        lines = textwrap.wrap(f"qectempo\0{self.name}\0{words}", _EXAMPLE_WIDTH, break_on_hyphens=False)
        formatter.write("\nExample:\n  " + " \\\n    ".join(lines).replace("\0", " ") + "\n")


class Commands(TyperGroup):
    """The list of commands, with no summary cut short."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.help) for name, command in self.commands.items()])
