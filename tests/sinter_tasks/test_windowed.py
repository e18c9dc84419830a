import numpy as np
import pymatching
import pytest
import sinter
import stim
from helpers import generated, memory, model_of, piecewise, sigmas_apart
from hypothesis import given
from hypothesis import strategies as st

from qectempo.circuits import InputError, Memory, QectempoWarning
from qectempo.sinter_tasks import Sampler, WindowedDecoder, collect
from qectempo.sinter_tasks.decoding._sparse_code import SparseCode
from qectempo.sinter_tasks.error_models._events import FaultSampler, RecordedEvents, SampledEvents
from qectempo.sinter_tasks.error_models._layers import LayeredModel

CASES = {
    "near threshold": memory(7, 0.023, 0.1, 100),
    "good readout": memory(7, 0.02, 0.3, 100, b_read=0.2),
    "poor readout": memory(7, 0.014, 0.3, 100, b_read=3),
    "perfect readout": memory(5, 0.015, 0.3, 200, b_read=0),
    "short intervals": memory(5, 0.011, 1e-4, 300),
    "changing rate": piecewise([0.05] * 128 + [4] * 12 + [0.05] * 125 + [1] * 40),
    "no two rounds alike": piecewise(np.linspace(0.1, 1.5, 200)),
    "both sectors": memory(5, 0.012, 0.5, 300, noise="depolarizing", basis="X"),
    "circuit level": generated("surface_code:rotated_memory_x", 5, 200, 0.006),
    "flat": generated("surface_code:unrotated_memory_z", 3, 400, 0.003).flattened(),
    "repetition code": generated("repetition_code:memory", 7, 700, 0.025),
}


def compare(circuit, shots):
    model = model_of(circuit)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(shots, bit_packed=True, separate_observables=True)
    whole = pymatching.Matching(model).decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
    decoder = WindowedDecoder(model)
    windowed = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert len(list(decoder.windows())) > 1
    return (whole != windowed).sum(), (whole != flips).sum()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_windows_predict_what_the_whole_history_does(name):
    differences, errors = compare(CASES[name], 2500)
    assert errors > 300 and differences < 0.01 * errors


@pytest.mark.slow
def test_coded_crossings_and_their_overflow(monkeypatch):
    decoded = []
    decode = SparseCode.decode
    monkeypatch.setattr(SparseCode, "decode", lambda self, words: decoded.append(decode(self, words)) or decoded[-1])
    differences, errors = compare(memory(13, 0.02, 0.01, 125, b_read=3), 300)
    known = np.concatenate([known for _, known in decoded])
    assert 0.5 < known.mean() < 0.995
    assert errors > 100 and differences < 0.01 * errors


@given(size=st.sampled_from([64, 112, 127, 220, 500, 1000]), seed=st.integers(0, 10**6))
def test_sparse_code(size, seed):
    code, rng = SparseCode(size, 63), np.random.default_rng(seed)
    weights = np.arange(2 * code.capacity)
    subsets = np.array([rng.permutation(size) < weight for weight in weights])
    found, known = code.decode(np.bitwise_xor.reduce(np.where(subsets, code.words, np.uint64(0)), axis=1))
    assert (known == (weights <= code.capacity)).all()
    assert (found[known] == subsets[known]).all()


NESTED = stim.DetectorErrorModel("""
    repeat 20 {
        repeat 30 {
            error(0.01) D0 L0
            error(0.02) D0 D1
            error(0.03) D1
            error(0.04) D0 D2 ^ D1 D5
            detector(0, 0) D0
            detector(1, 0) D1
            shift_detectors(0, 1) 2
        }
        error(0.2) D0 D2
        detector(0, 0) D0
        detector(1, 0) D1
        shift_detectors(0, 1) 2
    }
    detector(0, 0) D0
    detector(1, 0) D1
""")


@pytest.mark.parametrize("model", [NESTED, model_of(CASES["changing rate"]), model_of(CASES["circuit level"])])
def test_cutting_loops_short_loses_nothing(model):
    looped, flat = LayeredModel(model), LayeredModel(model.flattened())
    assert [layer.key() for layer in looped[:]] == [layer.key() for layer in flat[:]]
    assert sum(layer.width for layer in looped[:]) == model.num_detectors


def test_a_million_rounds_need_a_few_layers_and_windows():
    decoder = WindowedDecoder(model_of(memory(11, 0.01, 0.3, 1_000_000, noise="depolarizing")))
    assert len(decoder.model) == 1_000_001 and len(decoder.model.layers) <= 4
    assert decoder.model[5:6][0].size == 60
    assert max(end - start for start, _, end in decoder.windows()) < 80


def test_the_buffer_follows_the_weights():
    def buffer(b_read):
        _, cut, end = next(WindowedDecoder(model_of(memory(11, 0.015, 0.3, 500, b_read=b_read))).windows())
        return end - cut

    assert buffer(0.2) < buffer(1) < buffer(3) < buffer(20)


def test_drawn_events_have_stims_means_and_correlations():
    circuit, shots = generated("surface_code:rotated_memory_z", 3, 9, 0.03), 200_000
    model = LayeredModel(model_of(circuit))
    stream = SampledEvents(FaultSampler(model), shots, np.random.default_rng(0))
    ours = np.column_stack(
        [stream.read(model[:3]), stream.read(model[3:4]), stream.read(model[4:]), stream.observables]
    )
    events, flips = circuit.compile_detector_sampler(seed=0).sample(shots, bit_packed=True, separate_observables=True)
    theirs = np.column_stack([RecordedEvents(events).read(model[:]), flips])
    a, b = (x.astype(np.float32).T @ x.astype(np.float32) for x in (ours, theirs))
    assert a.shape == (41, 41) and (np.abs(a - b) < 5 * np.sqrt(a + b)).all()


@pytest.mark.slow
def test_the_sampler_meets_the_reference():
    (stat,) = collect([Memory(distance=5, p=0.005, idle_rate=1, interval=0.5, rounds=200)], max_shots=50_000)
    assert stat.decoder == "qectempo" and not stat.custom_counts
    assert sigmas_apart(stat.errors, stat.shots, 14255, 200_000) < 5


def sample(task, shots):
    sampler, total = Sampler().compiled_sampler_for_task(task), sinter.AnonTaskStats()
    while total.shots < shots:
        total += sampler.sample(shots - total.shots)
    return total


def test_noise_comes_from_the_circuit_when_the_decoder_believes_otherwise():
    believed = model_of(memory(3, 1e-5, 1, 20))
    assert sample(sinter.Task(circuit=memory(3, 0.02, 1, 20), detector_error_model=believed), 1000).errors > 200


def test_a_fault_that_no_detector_sees_still_counts():
    circuit = memory(3, 1e-6, 1, 20) + stim.Circuit("X_ERROR(0.25) 99\nM 99\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert sigmas_apart(sample(sinter.Task(circuit=circuit), 4000).errors, 4000, 250_000, 10**6) < 5


@pytest.mark.slow
def test_a_circuit_with_no_time_falls_back_and_says_so():
    lines = str(memory(3, 0.005, 1, 100)).splitlines()
    timeless = stim.Circuit("\n".join(line for line in lines if "SHIFT_COORDS" not in line))
    with pytest.warns(QectempoWarning, match="whole history.*time coordinate"):
        (stat,) = collect([sinter.Task(circuit=timeless)], max_shots=3000, processes=1)
    assert stat.custom_counts["whole_history_shots"] == 3000
    assert sigmas_apart(stat.errors, 3000, sample(sinter.Task(circuit=memory(3, 0.005, 1, 100)), 3000).errors, 3000) < 5


def test_undecomposed_errors_are_refused():
    with pytest.raises(InputError, match="do not decompose"):
        WindowedDecoder(stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0"))
