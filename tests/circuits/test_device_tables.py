"""Units, formats and vendors' files that would be misread by a factor of 100, or not at all."""

import json
import statistics

import openpyxl
import pytest
from helpers import CASES, SHARED, needs_real_files

from qectempo.circuits import CircuitMemory, InputError, QectempoWarning, read_circuit, read_device, read_idle_table
from qectempo.circuits.timing import read_intervals


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("per_mille.csv", {"one_qubit_error": 3.5e-4, "two_qubit_error": 4.5e-3}),
        ("literal_percent.xlsx", {"readout_error": 0.0035, "two_qubit_error": 0.0035}),
        ("scaled_headers.csv", {"one_qubit_error": 4e-4, "two_qubit_error": 8e-4}),
        ("relative_uncertainty.csv", {"t1_us": 51, "readout_error": 0.0085}),
        ("pure_dephasing.csv", {"t2_us": 37.5}),
        ("unit_format.xlsx", {"t1_us": (50 + 1200) / 2}),
        ("mixed_gates.json", {"working_couplers": 3}),
        ("gate_off.json", {"working_couplers": 2, "two_qubit_error": 0.0025}),
        (
            "ibm_mid_circuit.json",
            {"readout_time_us": 1.2, "reset_time_us": 1.232, "readout_error": 0.015, "final_readout_error": 0.01},
        ),
    ],
)
def test_files_that_were_misread(cli, name, expected):
    shown = cli.json("device", CASES / name)
    assert {key: shown[key] for key in expected} == pytest.approx(expected)
    assert not any("dead" in warning for warning in shown["warnings"])


def one_column(tmp_path, title, cell, below=""):
    units = f",us,{below}\n" if below else ""
    (tmp_path / "t.csv").write_text(f"Qubit,T1 (us),{title}\n{units}Q1,50,{cell}", encoding="utf-8")
    return read_device(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("title", "cell", "below"),
    [
        ("CZ error (×10⁻³)", "3", ""),
        ("CZ error [1e-4]", "30", ""),
        ("CZ error x1e-3", "3", ""),
        ("CZ error / 10^-3", "3", ""),
        ("CZ error (per mille)", "3", ""),
        ("CZ error ‰", "3", ""),
        ("% CZ error", "0.3", ""),
        ("CZ (%) error", "0.3", ""),
        ("CZ error", "3", "‰"),
        ("CZ error", "3", "1e-3"),
        ("CZ error", "3‰", ""),
        ("CZ error", "3000 ppm", ""),
        ("CZ error", "0.3 ± 0.1%", ""),
        ("CZ error", "0.3% ± 0.1%", ""),
        ("CZ error", "(0.3 ± 0.1)%", ""),
        ("CZ error", "0.003 ± 10%", ""),
        ("CZ error", "3.0(2)e-3", ""),
        ("CZ error (‰)", "3 ± 10%", ""),
        ("CZ fidelity", "0.9976 ± 0.1%", ""),
    ],
)
def test_one_error_however_it_is_written(tmp_path, title, cell, below):
    assert one_column(tmp_path, title, cell, below).two_qubit_error == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("title", "cell", "below", "words"),
    [
        ("CZ error (x1e3)", "3", "", "multiplied"),
        ("CZ error", "0.3 ± 1%", "", "relative uncertainty"),
        ("CZ error (°)", "0.3", "", "is in °"),
        ("CZ error", "0.3", "db", "is in db"),
        ("CZ error (%)", "0.3", "‰", "differs"),
        ("Operational", "broken", "", "write yes or no"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, title, cell, below, words):
    with pytest.raises(InputError, match=words):
        one_column(tmp_path, title, cell, below)


def test_an_unknown_unit_and_a_hopeless_error_are_warned_of(tmp_path):
    assert "no unit that is understood" in one_column(tmp_path, "CZ error (bp)", "30").warnings[0]
    device = one_column(tmp_path, "CZ error", "0.35")
    assert "far past any threshold" in device.warnings[0] and not device.replace(two_qubit_error=0.0035).warnings


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        (1.2, r"0.0\ \m\s"),
        (1.2, 'General" ms"'),
        (1.2e6, '#,##0.0,"µs"'),
        (1.2, '0.00" ms"_);[Red]-0.00" ms"'),
        (1200, "0.0E+00"),
    ],
)
def test_a_cell_means_what_it_shows(tmp_path, value, number_format):
    book = openpyxl.Workbook()
    book.active.append(["qubit", "T1 (us)"])
    book.active.append([0, value])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "t.xlsx")
    assert read_device(tmp_path / "t.xlsx").t1 == 1200
    book.active["B2"].number_format = '0.0 "min"'
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="min' is not a number"):
        read_device(tmp_path / "t.xlsx")


def test_formulas_and_merged_cells(cli):
    assert "D2" in (line := cli.refuses("device", CASES / "formula.xlsx")) and "recalculated" in line
    assert read_device(CASES / "merged.xlsx").chip.dead == {("0",), ("1",)}


def test_the_ancillas_and_the_data_have_readouts_of_their_own():
    circuit = CircuitMemory(distance=3, noise=CASES / "ibm_mid_circuit.json", interval=5, rounds=3).circuit()
    flips = [op.gate_args_copy() for op in circuit.flattened() if op.name == "M"]
    assert flips == [[0.015]] * 3 + [[0.01]]


def ibm(tmp_path, *gates):
    def listed(values):
        return [{"name": name, "value": value, "unit": "us" * (name == "T1")} for name, value in values.items()]

    gates = [{"gate": gate, "qubits": qubits, "parameters": listed(values)} for gate, qubits, values in gates]
    (tmp_path / "p.json").write_text(json.dumps({"qubits": [listed({"T1": 90})] * 3, "gates": gates}))
    return read_device(tmp_path / "p.json")


def test_only_the_gates_that_a_memory_uses_can_kill_a_part(tmp_path):
    off, good = {"operational": 0}, {"gate_error": 0.004}
    chip = ibm(tmp_path, ("cz", [0, 1], good | off), ("cz", [1, 2], good | off), ("cx", [1, 2], good)).chip
    assert chip.dead == {("0", "1")} and chip.working_couplers == (("1", "2"),)
    assert ibm(tmp_path, ("sx", [0], off), ("id", [1], off), ("measure", [2], off)).chip.dead == {("0",), ("2",)}


def test_a_coupler_that_is_better_than_its_one_qubit_gates_keeps_some_error(tmp_path):
    singles = [("sx", [qubit], {"gate_error": 0.002}) for qubit in range(3)]
    device = ibm(tmp_path, *singles, ("cz", [0, 1], {"gate_error": 0.004}), ("cx", [1, 2], {"gate_error": 0.004}))
    assert [device.own("two_qubit_error", *pair) for pair in ("01", "12")] == pytest.approx([0.0005, 0.005])
    assert "couplers 0-1, so 10%" in device.warnings[0]


def test_braket(tmp_path):
    def fidelity(kind, value, **more):
        return {"fidelityType": {"name": kind}, "fidelity": value, **more}

    qubit = {
        "T1": {"value": 4e-5, "unit": "S"},
        "T2": {"value": 2e-5, "unit": "S"},
        "oneQubitFidelity": [
            fidelity("READOUT_ERROR_0_TO_1", 0.01),
            fidelity("RANDOMIZED_BENCHMARKING", 0.9999),
            fidelity("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.999),
            fidelity("READOUT", 0.98),
        ],
    }
    gates = [fidelity("RB", 0.9, gateName="Two_Qubit_Clifford"), fidelity("RB", 0.996, gateName="ISWAP")]
    part = {
        "oneQubitProperties": {"0": qubit, "7": qubit},
        "twoQubitProperties": {"7-0": {"twoQubitGateFidelity": gates}},
    }
    for document in (part, json.dumps({"standardized": part})):
        (tmp_path / "b.json").write_text(json.dumps(document))
        device = read_device(tmp_path / "b.json")
        errors = {"one_qubit_error": 0.0015, "two_qubit_error": 0.005, "readout_error": 0.02}
        assert device.values() == pytest.approx({"t1": 40, "t2": 20} | errors) and "CLIFFORD" in device.notes[0]
    (tmp_path / "b.json").write_text(json.dumps({"standardized": {"T1": qubit["T1"]}}))
    with pytest.raises(InputError, match="TOML"):
        read_device(tmp_path / "b.json")


@needs_real_files
def test_iqm_emerald(cli):
    shown = cli.json("device", SHARED / "calibration" / "braket_iqm_emerald.json")
    assert (shown["qubits"], shown["working_couplers"]) == (54, 83) and "T2_echo" in shown["sources"]["t2"]
    assert [shown[key] for key in ("t1_us", "readout_error")] == pytest.approx([48.5, 0.032], rel=0.005)
    document = json.loads(json.loads((SHARED / "calibration" / "braket_iqm_emerald.json").read_text()))
    echoes = [qubit["T2_echo"] for qubit in document["provider"]["properties"]["one_qubit"].values()]
    assert shown["t2_us"] == pytest.approx(1e6 * statistics.median(echoes), rel=0.05)


@pytest.mark.parametrize(
    ("name", "bit", "phase"), [("idle_both_directions", 0.021, 0.05), ("idle_contrast", 0.02, (1 - 0.7) / 2)]
)
def test_idle_tables_reach_the_circuit(cli, tmp_path, name, bit, phase):
    line = "--distance 3 --rounds 1 --dt 200ms --idle-table", CASES / f"{name}.csv", "--out", tmp_path
    cli("generate --device", CASES / "atoms.toml", *line)
    channels = (
        op.gate_args_copy() for op in read_circuit(next(tmp_path.glob("*.stim"))) if op.name == "PAULI_CHANNEL_1"
    )
    p_x, p_y, p_z = max(channels, key=sum)
    # The wait is all of the 200 ms but the cycle's 5.
    assert (p_x + p_y, p_y + p_z) == pytest.approx((bit, phase), rel=0.04)


def test_every_reader_names_the_columns_that_it_did_not_use(tmp_path):
    (path := tmp_path / "t.csv").write_text("wait (ms),phase flip,leakage,\n0,0,0,7\n9,0.1,0.2,8")
    with pytest.warns(QectempoWarning, match="'leakage', column 4"):
        read_idle_table(path)
    path.write_text("interval,weight\n1,2")
    with pytest.warns(QectempoWarning, match="'weight'"):
        assert read_intervals(path) == (1,)
    for header, words in (("bit flip 0->1,phase flip", "one direction"), ("contrast,phase flip", "two ways")):
        path.write_text(f"wait (ms),{header}\n0,0,0\n9,0.1,0.2")
        with pytest.raises(InputError, match=words):
            read_idle_table(path)


def test_brakets_one_value_for_all_qubits(tmp_path):
    typical = {
        "T1": {"value": 100, "unit": "s"},
        "T2": {"value": 1, "unit": "s"},
        "twoQubitGateFidelity": [{"fidelity": 0.992}],
    }
    others = {"provider": {"fidelity": {"1Q": {"mean": 0.9998}}}, "service": {"shotsRange": [1, 5000]}}
    (tmp_path / "b.json").write_text(json.dumps({"standardized": typical, "paradigm": {"qubitCount": 36}} | others))
    device = read_device(tmp_path / "b.json")
    assert device.values() == pytest.approx({"t1": 1e8, "t2": 1e6, "one_qubit_error": 3e-4, "two_qubit_error": 0.01})
    assert (device.qubits, device.job_shots) == (36, 5000)


def test_resonance(tmp_path):
    values = {
        "characterization.model.QB1.t1_time": 5e-5,
        "characterization.model.QB1.t2_time": 1e-5,
        "characterization.model.QB1.t2_echo_time": 4e-5,
        "metrics.ssro.measure.constant.QB2.fidelity": 0.98,
        "metrics.rb.clifford.uz_cz.QB1__QB2.fidelity:par=d2": 0.9,
        "metrics.irb.cz.crf_crf.QB1__QB2.fidelity:par=d2": 0.992,
        "metrics.rb.prx.drag_crf_sx.QB1.fidelity:par=d2": 0.999,
    }
    observations = [{"dut_field": key, "value": x, "unit": "s" * ("time" in key)} for key, x in values.items()]
    observations.append(observations[0] | {"value": 1, "invalid": True})
    (tmp_path / "r.json").write_text(json.dumps({"observations": observations}))
    device = read_device(tmp_path / "r.json")
    errors = {"one_qubit_error": 0.0015, "two_qubit_error": 0.01, "readout_error": 0.02}
    assert device.values() == pytest.approx({"t1": 50, "t2": 40} | errors) and device.chip.couplers == (("1", "2"),)
    assert "t2_time" in device.notes[0] and "clifford" in device.notes[0]


def test_an_empty_column_of_an_idle_table_is_named_and_left_out(tmp_path):
    (tmp_path / "t.csv").write_text("wait (us),bit flip,phase flip\n1,,0.01\n5,,0.04\n")
    with pytest.warns(QectempoWarning, match="not used.*bit flip"):
        table = read_idle_table(tmp_path / "t.csv")
    assert table.bit_flips is None and table.phase_flips == (0.01, 0.04)
