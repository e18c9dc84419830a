"""What a study leaves behind: its report, its result and its inputs. And the recipes that a report can be made of."""

from qectempo.analysis.showing import Table

from ._about import About, sentence, share_table, write_page
from ._folder import RESULT_FORMAT, keeps_record
from ._recipe import Finding, Output, Parts, Plot, Recipe, Run
from ._report import Report, Section
from ._sharing import shared_command
