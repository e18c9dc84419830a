import math
from collections import Counter

import pytest
import stim
from helpers import CASES, generated
from hypothesis import given
from hypothesis import strategies as st

from qectempo.analysis import BareQubit, predict_device
from qectempo.circuits import CircuitMemory, Coherence, InputError, Leakage, read_device, retime
from qectempo.circuits.devices import PRESETS

ATOMS = read_device(CASES / "atoms.toml")


def memory(rounds=4, reset=True, **values):
    return CircuitMemory(distance=3, noise=ATOMS.replace(**values), interval=30, rounds=rounds, reset=reset)


def test_no_leakage_gives_the_same_circuit_and_name():
    idle = memory(gate_leakage=0, leakage_time="inf", leakage_removal=2, removal_error=0.01, leakage_flags=True)
    assert (idle.circuit(), idle.file_name()) == (memory().circuit(), memory().file_name())


def test_each_value_changes_the_name():
    base = {"gate_leakage": 0.001, "leakage_removal": 1}
    changes = [{}, {"gate_leakage": 0.002}, {"leakage_time": "1s"}, {"seepage_time": "1s"}, {"leakage_removal": 2}]
    changes += [{"leaked_partner": "scrambled"}, {"removal_error": 0.001}, {"leakage_flags": True}]
    assert len({memory(**base | change).file_name() for change in changes}) == len(changes)


def test_a_circuit_of_ones_own_gets_the_rules_literally():
    rounds = "CX 0 1 2 1\nMR 1\nDETECTOR rec[-1]\n"
    own = stim.Circuit(f"{rounds}TICK[qectempo-wait]\n{rounds}M 0 2\nOBSERVABLE_INCLUDE(0) rec[-1]")
    leakage = Leakage(gate_leakage=0.01, leakage_time=10, seepage_time=5, leakage_removal=1, removal_error=0.02)
    retimed = retime(own, wait=1, cycle_time=1, coherence=Coherence(math.inf, math.inf), leakage=leakage)
    leaky = "I_ERROR[qectempo-leak](0.01) 0 1\nCX 0 1\nI_ERROR[qectempo-leak](0.01) 2 1\nCX 2 1\nMR 1\nDETECTOR rec[-1]"
    assert str(retimed).replace("TICK[qectempo-wait]\n", "") == "\n".join(
        [
            "I_ERROR[qectempo-leakage:1,partner=unharmed,flags=no]",
            leaky,
            "I_ERROR[qectempo-remove] 0 2\nDEPOLARIZE1[gates](0.02) 0 2",
            f"I_ERROR[qectempo-seep]({1 - math.exp(-2 / 5):.5g}) 0 2",
            f"I_ERROR[qectempo-leak]({1 - math.exp(-2 / 10):.6g}) 0 2",
            leaky,
            "M 0 2\nOBSERVABLE_INCLUDE(0) rec[-1]",
        ]
    )


@given(rounds=st.integers(1, 30), period=st.integers(0, 7), reset=st.booleans())
def test_removals_follow_every_nth_round_and_nothing_else_changes(rounds, period, reset):
    circuit = memory(rounds, reset, gate_leakage=0.001, leakage_removal=period).circuit().flattened()
    readouts, removals = 0, []
    for op in circuit:
        readouts += op.name == "M"
        removals += [readouts] * (op.tag == "qectempo-remove")
    assert removals == (list(range(period, rounds + 1, period)) if period else [])
    plain = stim.Circuit("\n".join(line for line in str(circuit).splitlines() if "qectempo" not in line))
    assert plain == memory(rounds, reset).circuit().flattened()


def test_a_long_memory_keeps_its_loop():
    assert len(str(memory(100_000, gate_leakage=0.001, leakage_removal=3).circuit())) < 20_000


def test_ancillas_that_are_not_reset_have_their_leakage_removed_too():
    circuit = memory(reset=False, gate_leakage=0.001, leakage_removal=1).circuit().flattened()
    assert Counter(len(op.targets_copy()) for op in circuit if op.tag == "qectempo-remove") == {17: 4}


def test_a_device_file_has_every_key(tmp_path):
    keys = 'gate_leakage = 1e-3\nleakage_time = "20 s"\nseepage_time = "inf"\nleaked_partner = "Scrambled"\n'
    keys += "leakage_removal = 2\nremoval_error = 0.002\nleakage_flags = true\n"
    (tmp_path / "d.toml").write_text((CASES / "atoms.toml").read_text() + "\n" + keys)
    expected = {"leaked_partner": "scrambled", "leakage_removal": 2, "removal_error": 0.002, "leakage_flags": True}
    assert read_device(tmp_path / "d.toml").leakage == Leakage(gate_leakage=0.001, leakage_time=2e7, **expected)


@pytest.mark.parametrize(
    "values",
    [
        {"gate_leakage": 0.6},
        {"leakage_time": "20"},
        {"leakage_time": "0s"},
        {"leaked_partner": "hurt"},
        {"leakage_removal": "1.5"},
        {"leakage_removal": "-1"},
        {"leakage_removal": "5000"},
        {"leakage_flags": "maybe"},
        {"leakage_flags": 2},
    ],
)
def test_a_bad_value_is_refused_by_name(values):
    with pytest.raises(InputError, match=next(iter(values))):
        ATOMS.replace(**values)


def test_leakage_is_never_added_twice_or_without_its_time():
    own, decay = generated("repetition_code:memory", 3, 4, 0.01), Coherence(1, 1)
    with pytest.raises(InputError, match="cycle_time"):
        retime(own, wait=0.1, coherence=decay, leakage=Leakage(leakage_time=5))
    once = retime(own, wait=0.1, coherence=decay, leakage=Leakage(gate_leakage=0.01))
    with pytest.raises(InputError, match="twice"):
        retime(once, wait=0.1, coherence=decay, leakage=Leakage(gate_leakage=0.01))


def test_a_file_with_leakage_is_a_stim_circuit_that_does_not_end_in_stim(tmp_path):
    path = memory(gate_leakage=0.001).write(tmp_path)
    assert path.suffix == ".qect" and memory().write(tmp_path).suffix == ".stim"
    assert stim.Circuit.from_file(path) == memory(gate_leakage=0.001).circuit()


@pytest.mark.parametrize(
    ("name", "published"), [("willow", 3.55e-3), ("h2", 1.29e-3), ("helios", 1.25 * 7.9e-4), ("rubidium", 5e-3)]
)
def test_a_preset_has_its_leakage_as_a_part_of_its_published_gate_error(name, published):
    preset = PRESETS[name]
    assert preset.leakage and preset.two_qubit_error + 2 * preset.gate_leakage == pytest.approx(published)
    assert all(preset.sources[key] for key in (*preset.values(), *preset.settings()))
    pauli = preset.with_leakage_as_pauli()
    assert not pauli.leakage and pauli.two_qubit_error == pytest.approx(published)


def test_leakage_as_depolarizing_keeps_each_qubits_own_values():
    chip = read_device(CASES / "chain.csv").replace(gate_leakage=0.001, leakage_time=600).with_leakage_as_pauli()
    assert [chip.own("t1", name) for name in "05"] == pytest.approx([150, 120])
    assert chip.own("two_qubit_error", "0", "1") == pytest.approx(0.006)


def test_a_bare_qubit_that_is_lost_is_random_in_both_bases():
    assert BareQubit(Coherence(math.inf, 1.5), leakage_time=20).rate == pytest.approx(1 / 3 + 1 / 20)


def test_predict_is_silent_on_leakage_unless_it_is_to_count_as_depolarizing():
    leaky = predict_device(ATOMS.replace(gate_leakage=0.001), distance=5)
    assert (leaky.interval, leaky.rate, leaky.gain) == (None, None, None) and "leakage" in leaky.notes[0]
    as_pauli = predict_device(ATOMS.replace(gate_leakage=0.001), distance=5, no_leakage=True)
    assert as_pauli.rate == pytest.approx(predict_device(ATOMS.replace(two_qubit_error=0.005), distance=5).rate)
