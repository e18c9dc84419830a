"""Checks on input, text files, tables and units."""

from ._arguments import (
    COMMAND_LINE,
    CircuitLike,
    PathLike,
    Time,
    as_circuit,
    as_list,
    as_time,
    check_kind,
    check_path,
    wrong_kind,
)
from ._checks import (
    MAX_DISTANCE,
    MAX_GRID_POINTS,
    MAX_ROUNDS,
    CollectionError,
    InputError,
    QectempoWarning,
    check_choice,
    check_count,
    check_distance,
    check_grid,
    check_lifetime,
    check_number,
    warn,
)
from ._columns import BLANKS, Column, Measurements, Series, as_fraction, in_microseconds, plain_name, read_series
from ._options import (
    FLAG_NAMES,
    FLAGS,
    OPPOSITE_FLAGS,
    Options,
    flag_of,
    given,
    option_groups,
    refuse,
    required,
    with_flags,
    with_options,
)
from ._spreadsheet import read_table_text
from ._table import find_table, without_comments
from ._text import (
    FILES_READ,
    MAX_FILE_BYTES,
    as_path,
    differs_from,
    exact_text,
    fingerprint,
    first_line,
    note_as_read,
    read_circuit,
    read_text,
    read_toml,
    text_encoding,
    write_new_text,
    write_text,
)
from ._units import (
    MICROSECONDS,
    TimeUnit,
    natural_unit,
    parse_lifetime,
    parse_time,
    split_time,
    tidy,
    time_text,
    unit_name,
    unit_symbol,
)
from ._written_units import FRACTIONS
