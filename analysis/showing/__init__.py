"""The tables and sentences that a result is shown as, in a terminal, a notebook or a report."""

from ._blocks import Block, Figure, Table, Text, Verdict, cell, html_of, json_text, notes
