"""Where and with which decoder a study samples."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._collect import Collector


@dataclass(frozen=True)
class Workers:
    """The arguments of a `Collector`, but for its file. A study may open several."""

    decoder: str
    custom_decoders: Mapping[str, Any] | None
    processes: int | None
    scheduler: Any
    progress: bool

    def collector(self, out: str | os.PathLike[str] | None) -> Collector:
        """Opens a stats file, and starts the workers."""
        return Collector(out, **vars(self))
