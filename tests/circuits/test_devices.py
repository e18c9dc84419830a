import csv
import io
import json

import openpyxl
import pytest
from helpers import CASES, SHARED, needs_real_files

from qectempo.circuits import InputError, read_device

ROWS = [
    ["Qubit", "T1 (µs)", "T2 (µs)", "Readout assignment error", "√x (sx) error", "CZ error", "Gate length (ns)"],
    ["0", "100.5", "80.25", "0.01", "0.0002", "1:0.004", "1:68"],
    ["1", "120.5", "300.5", "0.02", "0.0004", "0:0.004;2:0.008", "0:68;2:68"],
    ["2", "140.5", "", "0.03", "0.0006", "1:0.008;3:1", "1:68;3:68"],
    ["3", "5.5", "4.5", "0.51", "", "2:1", "2:68"],
]
TOML = """
name = "bench"
t1 = "68us"
t2 = "89 µs"
cycle_time = "1108ns"
one_qubit_error = 6.2e-4
two_qubit_error = 2.8e-3
readout_error = 8e-3
"""


def table(rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def edited(change):
    return [[change(cell) for cell in row] for row in ROWS]


SAVED = {
    "clean": table().encode(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "cp1252": table().encode("cp1252", errors="replace"),
    "semicolons": table(edited(lambda cell: cell.replace(".", ",")), delimiter=";").encode(),
    "three decimals": table(edited(lambda c: c.replace(".", ",").replace("120,5", "120,500")), delimiter=";").encode(),
    "upper case": table(edited(str.upper)).encode(),
    "spaces": table(edited(lambda cell: f"  {cell} ")).encode(),
    "title and blank rows": table([["Calibration, Monday"], [], *ROWS[:3], [""] * 7, *ROWS[3:], []]).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_however_it_was_saved(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(SAVED[form])
    device = read_device(tmp_path / "t.csv")
    expected = {"t1": 120.5, "t2": (80.25 + 241) / 2, "readout_error": 0.02, "two_qubit_time": 0.068}
    # The couplers' Pauli errors are 1.25 * 0.004 - 1.5 * 0.0006 and 1.25 * 0.008 - 1.5 * 0.001.
    assert device.values() == pytest.approx(expected | {"one_qubit_error": 0.0006, "two_qubit_error": 0.0063})
    said = " ".join(device.warnings)
    assert device.qubits == 4 and "capped at that, on qubits 1" in said and "t2 is blank for qubits 2" in said
    assert "3 (readout_error = 0.51)" in said and "2-3" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Qubit,T1,T2\n0,50,60", "no unit"),
        ("Qubit;T1 (us)\n0;1,234", "decimals or thousands"),
        ("Qubit;T1 (us);Readout length (ns)\n0;50,5;1.560", "decimals or thousands"),
        ("Qubit,T1 (us),T2 (us)\n0,50,5,60,2", "5 cells for 3 columns"),
        ("Qubit,T1 (us)\n0,50\n0,60", "repeats qubit 0"),
        ("Qubit,T1 (us)\n0,-50", "line 2"),
        ("Qubit,T1 (us)\n0,fifty", "not a number"),
        ("Qubit,T1 (us)\n", "no qubits"),
        ("Qubit,T1 (us),CZ error\n0,50,2.5", r"mark the column with \(%\)"),
        ("Qubit,T1 (us),Readout fidelity\n0,50,140", "between 0 and 100"),
        ("Qubit,T1 (us)\n0,50\nMeasured on Monday,", "not a qubit's name"),
        ("a,b\n1,2", "no header with T1"),
    ],
)
def test_ambiguous_tables_are_named(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_device(tmp_path / "t.csv")


def test_other_ibm_spellings(tmp_path):
    text = "Qubit,T1 (ms),T2 (ms),Readout error,CNOT error ,Operational\n,0.1,0.1,1%,0_1:0.008,true\n"
    (tmp_path / "t.csv").write_text(text + 'Q1,0.3,0.1,0.03,"cx1_0: 8e-3, cx1_2: 1e-1",Yes\nQ2,9,9,0.1,,No\n')
    assert read_device(tmp_path / "t.csv").values() == pytest.approx(
        {"t1": 200, "t2": 100, "readout_error": 0.02, "two_qubit_error": 0.01}
    )


def test_cirq_json_asks_for_exactly_what_it_lacks(cli, tmp_path):
    figures = {"idle_t1_micros": 70, "p00_error": 0.004, "p11_error": 0.01, "rb_pauli_error_per_gate": 0.0005}
    metrics = [(f"single_qubit_{name}", [q], x) for name, x in figures.items() for q in ("0_1", "0_2")]
    metrics.append(("two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle", ["0_1", "0_2"], 0.004))
    entries = [{"name": name, "targets": targets, "values": [{"doubleVal": x}]} for name, targets, x in metrics]
    (path := tmp_path / "c.json").write_text(json.dumps({"cirq_type": "Calibration", "metrics": {"metrics": entries}}))
    shown = cli.json("device", path)
    assert (shown["qubits"], shown["t1_us"], shown["t2_us"]) == (2, 70, None)
    assert (shown["two_qubit_error"], shown["readout_error"]) == pytest.approx((0.003, 0.007))
    assert cli.refuses("predict --distance 3 --device", path).endswith("give --t2 and --cycle-time.")
    assert cli.refuses("predict --distance 3 --t2 80us --device", path).endswith("give --cycle-time.")
    done = cli("predict --distance 3 --t2 200us --cycle-time 1us --medians --device", path)
    assert "capped at 140" in done.err and "reset error: assumed" in done.err


def test_toml_and_results_in_its_unit(cli, tmp_path):
    (path := tmp_path / "d.toml").write_text(TOML, encoding="utf-8-sig")
    answer = cli.json("predict --paper --distance 3 21 --device", path)
    idle_rate = round(10 * 0.010227 / (0.182 + 0.039), 2)
    assert (answer["time_unit"], answer["route"], answer["lam_per_cycle"]) == ("ns", "coherence", idle_rate)
    assert [row["dt_opt"] for row in answer["results"]] == pytest.approx([1108 / idle_rate / 0.6, 1108])
    for text, words in (("t1 = 68", "no unit"), ('t3 = "1us"', "choose from"), ("t1 = 68us", "not valid TOML")):
        path.write_text(text)
        assert words in cli.refuses("device", path)


def test_willow_marks_its_assumptions_and_forgets_a_budget_that_no_longer_holds(cli):
    shown = cli.json("device willow")
    assert {note.partition(":")[0] for note in shown["assumed"]} >= {"two_qubit_error", "readout_time", "seepage_time"}
    assert [model["lam_per_cycle"] for model in shown["models"].values()] == [0.31, 0.35]
    better = cli.json("predict --paper --distance 5 --device willow --t1 136us --t2 178us")
    assert (better["route"], better["lam_per_cycle"]) == ("coherence", 0.18)


@pytest.mark.slow
def test_optimize_finds_a_wait_on_a_device_that_barely_decays(cli, tmp_path):
    line = "optimize --distance 3 --device willow --t1 1ms --t2 1ms --cycle-time 1us --precision 0.15 --out"
    (row,) = cli.json(line, tmp_path)["results"]
    assert 10 < row["dt_opt"] == row["dt_opt_us"] == pytest.approx(row["wait"] + 1)
    assert row["gain_interval"][0] > 3 and row["source"] == "simulation"


@needs_real_files
@pytest.mark.parametrize(
    ("pattern", "qubits", "missing"),
    [
        ("ibmq_london*", 5, ["--cycle-time"]),
        ("ibm_fez*", 156, ["--cycle-time"]),
        ("ibm_miami*", 120, ["--cycle-time"]),
        ("willow*", 105, ["--t2", "--cycle-time"]),
    ],
)
def test_real_calibrations(cli, pattern, qubits, missing):
    path = next((SHARED / "calibration").glob(pattern))
    shown = cli.json("device", path)
    assert (shown["qubits"], shown["missing"]) == (qubits, missing)
    options = " ".join(f"{option} {'4us' if 'cycle' in option else '80us'}" for option in missing)
    assert cli.json("predict --paper --distance 3 --device", path, options)["results"][0]["dt_opt"] >= 3


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ion_infinite_t1.toml", {"t1_us": None, "infinite": ["t1"], "missing": []}),
        ("lab_table.csv", {"two_qubit_error": 0.006, "t1_us": 45.2, "t2_us": 55, "notes": []}),
        (
            "lab_fidelities.csv",
            {"t2_us": 55, "readout_error": 0.012, "notes": ["not used from the file: 'T2* (us)'"]}
            | {"two_qubit_error": 0.0075, "one_qubit_error": 0.00075},
        ),
        ("ibm_init_error.csv", {"reset_error": 0.001, "two_qubit_error": 0.001935}),
        ("ibm_properties.json", {"t1_us": 200, "t2_us": 100, "readout_error": 0.01, "two_qubit_error": 0.005}),
        (
            "cirq_current_names.json",
            {
                "qubits": 3,
                "readout_error": 0.008,
                "two_qubit_error": 0.003,
                "missing": ["--t1", "--t2", "--cycle-time"],
            },
        ),
    ],
)
def test_files_that_were_misread(cli, name, expected):
    shown = cli.json("device", CASES / name)
    assert {key: shown[key] for key in expected} == expected


LAB = {"t1": 45, "t2": 60, "readout_error": 0.012}


@pytest.mark.parametrize(
    "text",
    [
        "qubit,T1,T2 echo,readout error\n,µs,us,%\nQ1,45,60,1.2",
        "name,T1_ms,T2 / µs,T2* (us),Readout fidelity\nD1,0.045,60,7,98.8\nmean,1,1,1,50",
        "qubit;T1;T2E;RO fidelity [%]\nA;45(2) µs;60 ± 3 us;98,8",
        ",T1 (us),T2 (us),readout_error\n0,45,60,0.012",
        "Parameter,Q1,Q2\nT1 (us),44,46\nT2* (us),3,3\nT2 echo (us),60,60\nReadout error,1.2%,1.2%",
    ],
)
def test_lab_tables(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert read_device(tmp_path / "t.csv").values() == pytest.approx(LAB)


def test_ramsey_times_and_rows_for_couplers(tmp_path):
    (tmp_path / "t.csv").write_text("qubit,T2* (us),CZ error\nQ1,20,\nQ2,30,\nQ3,40,\nQ1-Q2,,0.004\nQ3-Q2,,0.006")
    device = read_device(tmp_path / "t.csv")
    assert "T2* stands in" in device.warnings[0] and (device.qubits, device.t2) == (3, 30)
    assert [device.own("two_qubit_error", *pair) for pair in ("21", "23")] == [0.004, 0.006]


def test_a_workbook_stores_percentages_as_fractions(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Cooldown 7"])
    sheet = book.create_sheet("qubits")
    for row in (["Monday"], [], ["qubit", "T1 (µs)", "T2 (µs)", "Readout error (%)"], [1, 45, 60.0, 0.012]):
        sheet.append(row)
    sheet["D4"].number_format = "0.0%"
    book.save(path)
    assert read_device(path).values() == pytest.approx(LAB)
    book.copy_worksheet(sheet).title = "older"
    book.save(path)
    with pytest.raises(InputError, match="sheets qubits and older"):
        read_device(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="xlsx workbook"):
        read_device(path)


@pytest.mark.parametrize(
    "text",
    [
        '{"qubits": [[{"name": "T1"',
        "[1, 2]",
        '{"qubits": 5}',
        '{"qubits": [[5]]}',
        '{"qubits": [[{"name": "T1", "value": 5}]]}',
        '{"qubits": [[{"name": "T1", "unit": "us", "value": [5]}]]}',
        '{"qubits": [[]], "gates": [{"gate": "cz", "qubits": [0], "parameters": [{"name": "gate_error"}]}]}',
        '{"metrics": {"metrics": [{"name": "sq_rb_pauli_error"}]}}',
        '{"metrics": [{"name": "sq_rb_pauli_error", "targets": ["0_0"], "values": [{"strVal": "x"}]}]}',
    ],
)
def test_broken_json_is_refused_in_plain_words(cli, tmp_path, text):
    (tmp_path / "c.json").write_text(text)
    line = cli.refuses("device", tmp_path / "c.json")
    assert "; " in line and not any(word in line for word in ("Error", "object is", "attribute", "Expecting", "float"))


def test_times_with_units_in_profiles_and_lists(cli, tmp_path):
    bare = "generate --distance 3 --p 0.01 --total-time 10 --out"
    assert "the unit 1/s" in cli.refuses(bare, tmp_path, "--dt 1 --profile", CASES / "profile_units.csv")
    assert "times in us" in cli.refuses(bare, tmp_path, "--idle-rate 1 --intervals", CASES / "intervals_us.txt")
    on_device = "generate --distance 3 --device willow --cycle-time 1200ns --out"
    (name,) = cli.json(on_device, tmp_path, "--intervals", CASES / "intervals_us.txt")["files"]
    assert "T=3500," in name and "unit=ns" in name
    (tmp_path / "p.csv").write_text("time (ms),rate\n0,1\n0.002,5\n0.003,1")
    (name,) = cli.json(on_device, tmp_path, "--dt 2us --total-time 10us --profile", tmp_path / "p.csv")["files"]
    assert "length=1000," in name and "start=2000," in name
