"""The `qectempo` sampler, and the sinter tasks that it runs."""

from ._derived import DerivedTask
from ._sampler import WHOLE_HISTORY, WHOLE_HISTORY_BYTES, CorrelatedSampler, Sampler, decoders, load_compiled_code
from ._small_jobs import SmallJobSampler
from ._tasks import DEFAULT_DECODER, MATCHING_DECODERS, check_decodable, complete_task, make_task, tasks_from_files
