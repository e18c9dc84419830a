"""The options that say which stats to read, and how their metadata maps onto ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qectempo import analysis
from qectempo.analysis.stats import as_number

from ._common import pairs

if TYPE_CHECKING:
    import sinter

Stats = Annotated[list[Path], Argument(help="sinter CSV files.", metavar="STATS.csv...")]


@dataclass(frozen=True, kw_only=True)
class StatsOptions:
    """Which tasks to read, and under which names."""

    HEADING = "Which stats to read"

    keys: Annotated[
        list[str] | None,
        Option("--key", help="Their name for one of ours, as d=code.distance.", metavar="OURS=THEIRS..."),
    ] = None
    constants: Annotated[
        list[str] | None,
        Option("--set", help="Values for tasks that lack them, as lam=1 or r=3d.", metavar="KEY=VALUE..."),
    ] = None
    where: Annotated[
        list[str] | None,
        Option("--where", help="Keep tasks like 'd>=5', 'c=surface_*' or decoder=a,b.", metavar="TEST..."),
    ] = None
    ignore: Annotated[
        list[str] | None, Option("--ignore", help="Pool tasks that differ only in these keys.", metavar="KEY...")
    ] = None

    def load(self, files: Sequence[Path]) -> list["sinter.TaskStats"]:
        """The stats that the options pick."""
        names, texts = pairs(self.keys, "--key"), pairs(self.constants, "--set")
        values = {key: text if as_number(text) is None else as_number(text) for key, text in texts.items()}
        stats = analysis.read_stats(*files)
        if not (names or values or self.where or self.ignore):
            return stats
        return analysis.relabel(stats, keys=names, constants=values, where=self.where or (), ignore=self.ignore or ())
