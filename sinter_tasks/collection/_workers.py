"""Where and with which decoder a study samples."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ._collect import Collector
from ._progress import run_progress


@dataclass(frozen=True)
class Workers:
    """The arguments of a `Collector`, but for its file. A study may open several."""

    decoder: str
    custom_decoders: Mapping[str, Any] | None
    processes: int | None
    scheduler: Any
    progress: bool | None

    @contextlib.contextmanager
    def collector(self, out: str | os.PathLike[str] | None) -> Iterator[Collector]:
        """Opens a stats file, and starts the workers. All its collections share one display of their progress."""
        with run_progress(self.progress), Collector(out, **vars(self)) as collector:
            yield collector
