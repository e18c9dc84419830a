"""Tables and JSON on stdout, and everything else on stderr."""

from ._flags import FLAGS, with_flags
from ._optima import show_budgets, show_optima, show_recommendations
from ._printing import cell, sampling, say, show, show_json, show_notes, show_table, with_interval
