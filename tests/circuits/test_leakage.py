import math
from collections import Counter

import pytest
import stim
from helpers import CASES, generated
from hypothesis import given
from hypothesis import strategies as st

from qectempo.analysis import BareQubit, predict_device
from qectempo.circuits import CircuitMemory, Coherence, InputError, Leakage, QectempoWarning, read_device, retime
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


def test_writing_a_file_warns_of_stock_sinter(tmp_path):
    with pytest.warns(QectempoWarning, match="sinter's own decoders ignore"):
        path = memory(gate_leakage=0.001).write(tmp_path)
    assert stim.Circuit.from_file(path) == memory(gate_leakage=0.001).circuit()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("willow", "willow-leakage"),
        ("h2", "h2-leakage"),
        ("helios-2025", "helios-leakage"),
        ("rubidium-2025", "rubidium-loss"),
    ],
)
def test_a_preset_moves_its_leakage_out_of_its_pauli_errors(old, new):
    before, after = PRESETS[old], PRESETS[new]
    assert after.two_qubit_error + 2 * after.gate_leakage == pytest.approx(before.two_qubit_error)
    assert all(after.sources[key] for key in (*after.values(), *after.settings()))
    assert not before.leakage and new in before.notes[0]


def test_a_bare_qubit_that_is_lost_is_random_in_both_bases():
    assert BareQubit(Coherence(math.inf, 1.5), leakage_time=20).rate == pytest.approx(1 / 3 + 1 / 20)


def test_the_closed_forms_count_leakage_as_depolarizing_and_say_so():
    leaky = predict_device(ATOMS.replace(gate_leakage=0.001), distance=5)
    assert leaky.rate == pytest.approx(predict_device(ATOMS.replace(two_qubit_error=0.0045), distance=5).rate)
    assert any("leakage" in note for note in leaky.notes)
