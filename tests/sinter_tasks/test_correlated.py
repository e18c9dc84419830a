"""Correlated matching in windows, against PyMatching's on whole histories."""

import numpy as np
import pymatching
import pytest
import stim
from helpers import memory, model_of, sigmas_apart, stock_collect
from hypothesis import given
from hypothesis import strategies as st

from qectempo.circuits import PAPER_WILLOW, CircuitMemory, DeviceNoise, ScaledNoise
from qectempo.circuits.records import replicas_in
from qectempo.sinter_tasks import WindowedDecoder, collect, make_task
from qectempo.sinter_tasks.decoding import _windowed
from qectempo.sinter_tasks.decoding.correlated import _window
from qectempo.sinter_tasks.error_models import LayeredModel
from qectempo.sinter_tasks.rare import ReplicaTask


def si1000(d, rounds, p):
    return CircuitMemory(distance=d, noise=ScaledNoise(model="si1000", p=p), interval=1, rounds=rounds)


def both(model, events):
    matching = pymatching.Matching(model, enable_correlations=True)
    theirs = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True, enable_correlations=True)
    decoder = WindowedDecoder(model, correlated=True)
    return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events), theirs, decoder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("circuit", "shots"),
    [
        (si1000(7, 14, 0.0045).circuit(), 5000),
        (si1000(5, 120, 0.003).circuit(), 4000),
        (CircuitMemory(distance=3, noise=DeviceNoise(PAPER_WILLOW), interval=2, rounds=60, basis="X").circuit(), 4000),
    ],
)
def test_it_predicts_what_pymatching_does_in_many_small_windows(circuit, shots, monkeypatch):
    monkeypatch.setattr(_windowed, "_COMMIT_DETECTORS", 1)
    monkeypatch.setattr(_windowed, "_COMMIT_BUFFERS", 0.3 if circuit.num_detectors > 700 else 2)
    model = model_of(circuit)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(shots, bit_packed=True, separate_observables=True)
    ours, theirs, _ = both(model, events)
    plain = pymatching.Matching(model).decode_batch(events, bit_packed_shots=True)
    errors = (theirs != flips).sum()
    assert errors > 400 and (ours != theirs).sum() < 0.02 * errors < (plain != theirs).sum() / 10


def test_near_threshold_the_first_pass_breaks_ties_as_pymatching_does():
    model = model_of(si1000(11, 22, 0.0045).circuit())
    layered = LayeredModel(model, correlated=True)
    window = _window.CorrelatedWindow(layered[:], commit=len(layered), heaviest=layered.heaviest)
    packed = model.compile_sampler(seed=0).sample(500, bit_packed=True)[0]
    settled, settle = [], window._with_ties_settled
    window._with_ties_settled = lambda batch: settled.append(settle(batch)) or settled[0]
    window.decode(packed)
    matching, differing = pymatching.Matching(model), 0
    for shot, used in zip(packed, np.split(settled[0].edges, settled[0].first[1:-1]), strict=True):
        theirs = matching.decode_to_edges_array(np.unpackbits(shot, count=window.size, bitorder="little"))
        unlike = set(map(frozenset, window._edges.detectors[used].tolist())) ^ set(map(frozenset, theirs.tolist()))
        differing += any(window._ties.telling[max(edge)] for edge in unlike)
    assert differing < 15


@pytest.mark.slow
def test_where_every_weight_is_alike_ties_differ_but_the_rate_does_not():
    circuit = memory(5, 0.02, 0.5, 150, noise="depolarizing")
    events, flips = circuit.compile_detector_sampler(seed=1).sample(3000, bit_packed=True, separate_observables=True)
    ours, theirs, _ = both(model_of(circuit), events)
    differing = (ours != theirs).sum()
    assert differing < 0.2 * (theirs != flips).sum()
    assert abs((ours != flips).sum() - (theirs != flips).sum()) < 4 * differing**0.5


@given(seed=st.integers(0, 10**6))
def test_random_models_with_no_ties_agree_exactly(seed):
    rng, side = np.random.default_rng(seed), 5
    edges = [
        f"D{a} D{b}" for a in range(side**2) for b in (a + 1, a + side) if b < side**2 and (b % side or b != a + 1)
    ]
    edges += [f"D{a} L0" for a in range(0, side**2, side)] + [f"D{a}" for a in range(side - 1, side**2, side)]
    others = [f"D{30 + a} D{31 + a}" for a in range(12)] + ["D30 L1", "D42"]
    lines = [f"error({rng.uniform(0.02, 0.1)}) {edge}" for edge in edges + others]
    for parts in (rng.choice(edges + others, rng.integers(2, 4), replace=False) for _ in range(40)):
        lines.append(f"error({rng.uniform(0.001, 0.008)}) {' ^ '.join(parts)}")
    model = stim.DetectorErrorModel("\n".join(lines))
    ours, theirs, _ = both(model, model.compile_sampler(seed=seed).sample(200, bit_packed=True)[0])
    assert (ours == theirs).all()


@pytest.mark.parametrize("field", ["links", "marks"])
def test_a_shot_that_needs_more_room_gets_it(field):
    model = model_of(si1000(7, 7, 0.04).circuit())
    events = model.compile_sampler(seed=0).sample(30, bit_packed=True)[0]
    expected, _, decoder = both(model, events)
    size = int(np.bitwise_count(events).sum(axis=1).max())
    ((window, _),) = decoder._cache._windows.values()
    window._shot = window._shot._replace(**{field: getattr(window._shot, field)[:size]})
    assert (decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) == expected).all()
    assert len(getattr(window._shot, field)) > size


def test_bit_flips_have_no_correlations_and_take_the_fast_way():
    assert not WindowedDecoder(model_of(memory(5, 0.01, 1, 50)), correlated=True).model.is_correlated


@pytest.mark.slow
def test_the_sampler_under_stock_sinter_and_ours(tmp_path):
    experiment = si1000(5, 100, 0.003)
    experiment.write(tmp_path)
    options = ["--custom_decoders_module_function", "qectempo.sinter_tasks:decoders", "--max_shots", 4000]
    stats = stock_collect(
        tmp_path, tmp_path / "s.csv", "--decoders", "qectempo-correlated", "pymatching-correlated", *options
    )
    (plain,) = collect([experiment], max_shots=4000, processes=1)
    assert sigmas_apart(*(count for stat in stats for count in (stat.errors, stat.shots))) < 5
    assert all(stat.errors < plain.errors - 150 and not stat.custom_counts for stat in stats)


@pytest.mark.slow
def test_it_serves_estimates():
    task = ReplicaTask(make_task(si1000(5, 5, 0.001), decoder="qectempo-correlated"))
    (stat,) = collect([task], max_shots=20, processes=1)
    (counted,) = collect([si1000(5, 5, 0.001)], decoder="qectempo-correlated", max_errors=600, processes=1)
    estimated = np.mean([replica.probability for replica in replicas_in(stat.custom_counts)])
    assert estimated == pytest.approx(counted.errors / counted.shots, rel=0.25)


def test_our_own_choice_among_ties_fails_as_often_as_pymatchings():
    circuit = si1000(5, 10, 0.004).circuit()
    model = LayeredModel(circuit.detector_error_model(decompose_errors=True), correlated=True)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(20_000, bit_packed=True, separate_observables=True)
    windows = (
        _window.CorrelatedWindow(model[:], commit=len(model), heaviest=model.heaviest, shares_ties=shares)
        for shares in (True, False)
    )
    shared, own = (window.decode(events)[0] != flips[:, 0] for window in windows)
    differing = np.sum(shared != own)
    assert 0 < differing < 0.05 * shared.sum() and abs(int(shared.sum()) - int(own.sum())) < 4 * np.sqrt(differing)
