"""A program as a Qiskit or a Cirq circuit. Both packages are optional."""

import importlib
import itertools
from typing import Any

from qectempo.circuits.support import MICROSECONDS, InputError, check_kind, tidy

from ._program import Program


def _optional(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{module} is not installed; install qectempo[{module}].") from None


def _nanoseconds(microseconds: float) -> float:
    return tidy(microseconds / MICROSECONDS["ns"])


def to_qiskit(program: Program) -> Any:
    """Builds a program in Qiskit.

    Args:
        program: The program.

    Returns:
        A `QuantumCircuit`, in which qubit k is the chip's qubit k, and bit k of the register `c` is the twin's
        measurement k.
    """
    check_kind("program", program, Program, "a Program, from `machine_programs`")
    numbers, bits = program.numbers, itertools.count()
    name = program.file_name().removesuffix(".stim")
    circuit = _optional("qiskit").QuantumCircuit(max(numbers) + 1, program.circuit().num_measurements, name=name)
    for operation in program.operations():
        qubits = [numbers[qubit] for qubit in operation.qubits]
        if operation.name == "CZ":
            circuit.cz(qubits[::2], qubits[1::2])
        elif operation.name == "M":
            circuit.measure(qubits, [next(bits) for _ in qubits])
        elif operation.name == "WAIT":
            circuit.delay(_nanoseconds(operation.microseconds), qubits, unit="ns")
        else:
            {"R": circuit.reset, "H": circuit.h, "X": circuit.x, "BARRIER": circuit.barrier}[operation.name](qubits)
    return circuit


def to_cirq(program: Program) -> Any:
    """Builds a program in Cirq, with a moment for each layer.

    Args:
        program: On a chip whose qubits have rows and columns, its qubits are `GridQubit`s. Else they are `LineQubit`s.

    Returns:
        A `cirq.Circuit`. Each readout has a key, and in the order of those they are the twin's measurements.
    """
    check_kind("program", program, Program, "a Program, from `machine_programs`")
    if program.decouple_readout:
        raise InputError("a moment of Cirq cannot hold pulses beside a readout; leave `decouple_readout` out.")
    cirq = _optional("cirq")
    if program.labels and all(label.coordinates for label in program.labels):
        placed = [cirq.GridQubit(*label.coordinates or ()) for label in program.labels]
    else:
        placed = [cirq.LineQubit(number) for number in program.numbers]
    operations = [operation for operation in program.operations() if operation.name != "BARRIER"]
    digits, readouts = len(str(len(operations))), itertools.count()
    moments = []
    for operation in operations:
        qubits = [placed[qubit] for qubit in operation.qubits]
        if operation.name == "CZ":
            gates = list(map(cirq.CZ, qubits[::2], qubits[1::2]))
        elif operation.name == "M":
            gates = [cirq.measure(*qubits, key=f"m{next(readouts):0{digits}}")]
        elif operation.name == "WAIT":
            gates = [cirq.wait(qubit, nanos=_nanoseconds(operation.microseconds)) for qubit in qubits]
        else:
            gates = list(map({"R": cirq.reset, "H": cirq.H, "X": cirq.X}[operation.name], qubits))
        moments.append(cirq.Moment(gates))
    return cirq.Circuit(moments)
