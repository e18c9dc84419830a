"""Which code to build: those that fit a budget of qubits, each at its best interval."""

from ._choice import CodeChoice, CodeRate
from ._find import CODE_LEVER, Blocks, fitting_blocks, search_codes
from ._recipe import choice_recipe
