"""The options that say which stats to read, and how their metadata maps onto ours."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qectempo import analysis
from qectempo.analysis.stats import as_number

from ._common import pairs

if TYPE_CHECKING:
    import sinter

Stats = Annotated[list[Path], Argument(help="sinter CSV files.", metavar="STATS.csv...")]
Keys = Annotated[
    list[str] | None, Option("--key", help="Their name for one of ours, as d=code.distance.", metavar="OURS=THEIRS...")
]
Constants = Annotated[
    list[str] | None, Option("--set", help="Values for tasks that lack them, as lam=1 or r=3d.", metavar="KEY=VALUE...")
]
Where = Annotated[
    list[str] | None, Option("--where", help="Keep tasks like 'd>=5', 'c=surface_*' or decoder=a,b.", metavar="TEST...")
]
Ignore = Annotated[
    list[str] | None, Option("--ignore", help="Pool tasks that differ only in these keys.", metavar="KEY...")
]


def load(
    files: Sequence[Path],
    keys: Sequence[str] | None,
    constants: Sequence[str] | None,
    where: Sequence[str] | None,
    ignore: Sequence[str] | None,
) -> list["sinter.TaskStats"]:
    """The stats that the options pick."""
    names = pairs(keys, "--key")
    values = {key: text if (x := as_number(text)) is None else x for key, text in pairs(constants, "--set").items()}
    stats = analysis.read_stats(*files)
    if not (names or values or where or ignore):
        return stats
    return analysis.relabel(stats, keys=names, constants=values, where=where or (), ignore=ignore or ())
