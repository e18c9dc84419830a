"""Shots as frameworks return them, a chunk at a time. A row is a shot, and column k is measurement k."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from qectempo.analysis.stats import as_number
from qectempo.circuits import InputError
from qectempo.circuits.support import warn

from ._event_files import Bits
from ._saved_results import Registers, registers_in, unpacked

Chunks = Callable[[int], Iterator[Bits]]  # From the number of shots in a chunk. It can be called again.
MAX_COUNTED_SHOTS = 20_000_000
TRIAL_SHOTS = 16_384  # The order of the bits is judged by so many.
QUIETER = 0.7  # Shots never fire so many fewer detectors when they are read in a wrong order.
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)


def _wrong_length(name: str, found: int, bits: int) -> InputError:
    return InputError(
        f"{name} has shots of {found} bits, but its circuit has {bits} measurements; give the circuit that was run."
    )


def _outcome(key: object, name: str, bits: int) -> bytes:
    """Qiskit writes bit 0 last, and puts spaces between registers."""
    text = str(key).replace(" ", "")
    if _HEXADECIMAL.fullmatch(text):
        text = f"{int(text, 16):0{bits}b}"
    if not text or text.strip("01"):
        raise InputError(f'{name} has the outcome {str(key)[:40]!r}; give Qiskit\'s counts, like {{"0110": 12}}.')
    if len(text) != bits:
        raise _wrong_length(name, len(text), bits)
    return text[::-1].encode()


def _shuffled(outcomes: Bits, counts: list[Any], name: str) -> Chunks:
    """Counts have lost the order of their shots. A random one lets any part of them stand for the whole."""
    counts = [as_number(count.item() if isinstance(count, np.generic) else count) for count in counts]
    if not all(count is not None and count >= 0 and count % 1 == 0 for count in counts):
        raise InputError(f"{name} has counts that are not whole numbers; give the raw counts, and not probabilities.")
    counts = list(map(int, counts))
    if sum(counts) > MAX_COUNTED_SHOTS:
        raise InputError(f"{name} has over {MAX_COUNTED_SHOTS:,} shots, the limit for counts; save them as .b8.")

    def chunks(shots: int) -> Iterator[Bits]:
        order = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        np.random.default_rng(0).shuffle(order)
        return (outcomes[order[first : first + shots]] for first in range(0, len(order), shots))

    return chunks


def _from_counts(counts: Mapping[Any, Any], name: str, bits: int) -> Chunks:
    if counts and all(isinstance(key, tuple) for key in counts):  # pytket's counts list bit 0 first.
        outcomes = _table(list(counts), name, bits)
    else:
        text = b"".join(_outcome(key, name, bits) for key in counts)
        outcomes = (np.frombuffer(text, np.uint8).reshape(-1, bits) == ord("1")).view(np.uint8)
    return _shuffled(outcomes, list(counts.values()), name)


def _table(rows: Any, name: str, bits: int) -> Bits:
    try:
        table = np.asarray(rows)
    except ValueError:
        table = np.zeros(0)
    if table.ndim != 2 or table.dtype.kind not in "biu" or table.max(initial=0) > 1 or table.min(initial=0) < 0:
        raise InputError(f"{name} is no table of zeros and ones; give a row for each shot, or Qiskit's counts.")
    if table.shape[1] != bits:
        raise _wrong_length(name, table.shape[1], bits)
    return table.astype(np.uint8, copy=False)


def _rows_of(table: Any, unpack: Callable[[Any], Bits], shots: int) -> Iterator[Bits]:
    return (unpack(table[first : first + shots]) for first in range(0, len(table), shots))


def _from_pytket_json(result: Mapping[str, Any], name: str, bits: int) -> Chunks:
    """What `BackendResult.to_dict` gives: bytes with the first bit highest, in the order of its list of bits."""
    try:
        listed = [(register, index[0]) for register, index in result["bits"]]
        columns = sorted(range(len(listed)), key=listed.__getitem__)
        counted = result.get("counts") or []
        packed = result["shots"]["array"] if result.get("shots") else [x["outcome"]["array"][0] for x in counted]
        table = np.unpackbits(np.array(packed, dtype=np.uint8), axis=1)[:, columns]
        counts = [each["count"] for each in counted]
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise InputError(f"{name} is not a whole result of pytket's; save `result.to_dict()` again.") from None
    table = _table(table, name, bits)
    return functools.partial(_rows_of, table, np.asarray) if result.get("shots") else _shuffled(table, counts, name)


def _registers(shots: Any, name: str) -> Registers | None:
    if hasattr(shots, "measurements"):  # Cirq's result.
        return Registers.by_name(shots.measurements)
    if hasattr(shots, "join_data"):  # Qiskit's result of one circuit.
        return Registers((key, unpacked(bits.array, bits.num_bits)) for key, bits in shots.data.items())
    return registers_in(shots, name) if isinstance(shots, Mapping) and "bits" not in shots else None


def _joined(registers: Registers, name: str, bits: int, count_events: Callable[[Bits], float]) -> Bits:
    """A result lists its registers as they were declared or named, which need not be the order of their use."""
    if len({len(table) for table in registers.values()}) != 1:
        raise InputError(f"the registers of {name} hold different numbers of shots; save the result again.")

    def table(order: list[str], shots: int | None = None) -> Bits:
        return _table(np.hstack([registers[register][:shots] for register in order]), name, bits)

    listed = list(registers)
    others = [list(Registers.by_name(registers)), listed[1:] + listed[:1], listed[-1:] + listed[:-1], listed[::-1]]
    events = count_events(table(listed, TRIAL_SHOTS))
    fewest, order = min((count_events(table(order, TRIAL_SHOTS)), order) for order in others)
    if fewest >= QUIETER * events:
        return table(listed)
    warn(f"the registers of {name} are read in the order {', '.join(order)}, in which far fewer detectors fire.")
    return table(order)


def as_chunks(shots: Any, name: str, bits: int, count_events: Callable[[Bits], float] = lambda shots: 0) -> Chunks:
    """Reads Qiskit's counts or result, pytket's, Cirq's or Quantinuum's result, or a table of bits.

    Args:
        count_events: Gives the detection events of some shots, which tell the order of several registers.
    """
    if hasattr(shots, "num_bits") and hasattr(shots, "array"):
        if shots.num_bits != bits:
            raise _wrong_length(name, shots.num_bits, bits)
        packed = shots.array.reshape(-1, shots.array.shape[-1])
        return functools.partial(_rows_of, packed, functools.partial(unpacked, bits=bits))
    if hasattr(shots, "get_bitlist") and hasattr(shots, "to_dict"):
        shots = shots.to_dict()
    if registers := _registers(shots, name):
        shots = _joined(registers, name, bits, count_events)
    if isinstance(shots, Mapping):
        return (_from_pytket_json if "bits" in shots else _from_counts)(shots, name, bits)
    return functools.partial(_rows_of, _table(shots, name, bits), np.asarray)
