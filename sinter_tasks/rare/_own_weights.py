"""Shots whose faults are given, in a circuit with leakage, heralds or soft readout."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import stim

from qectempo.circuits.noise import without_soft_errors
from qectempo.sinter_tasks.decoding.weighted import shots_from_words
from qectempo.sinter_tasks.error_models import Array, Errors
from qectempo.sinter_tasks.leakage import LeakyCircuit, by_shot, leakage_effects, words_for
from qectempo.sinter_tasks.own_weights import Pieces, WeightedGraph

from ._analog_values import AnalogValues
from ._decoders import decoder_with_mean_leakage
from ._faults import FaultModel, pauli_faults
from ._leaks import Leaks, flagged_edges
from ._shots import GivenShots, Signs

_BATCH = 2048
_AMPLE_SITES, _MOST_TOSSES = 128, 24  # With fewer places to leak, one toss of the coins may leave no way to fail.


class GivenWeightedShots(GivenShots):
    """Our own decoder gives each its own weights. Another gets the mean effect of leakage, and no analog values.

    Args:
        decoder: A sinter decoder, or None for our own matching.
    """

    def __init__(
        self, circuit: stim.Circuit, nearby: stim.Circuit | None, decoder: Any | None, *, is_correlated: bool
    ) -> None:
        self._pieces = pieces = Pieces(circuit)
        self.is_correlated, is_soft = is_correlated, pieces.is_soft and decoder is None
        if decoder is None:
            self._graph: WeightedGraph | None = WeightedGraph(pieces, pieces.turns, correlated=is_correlated)
            self._number_detectors(self._graph)
        else:
            self._graph, self._other = None, decoder_with_mean_leakage(decoder, LeakyCircuit(circuit))
            self.numbers, self.is_watched = self._other.numbers, self._other.is_watched
            self._kept = np.flatnonzero(self.numbers >= 0)
        hard, hard_nearby = (without_soft_errors(x) if x and is_soft else x for x in (circuit, nearby))
        lists = [pauli_faults(hard, self.numbers, hard_nearby, has_exclusive_heralds=decoder is None)]
        self._leaks = self._values = None
        if pieces.leaky:
            leaky = (LeakyCircuit(hard) if pieces.is_soft and not is_soft else pieces.leaky).unrolled()
            self._has_flags = decoder is None and leaky.settings.has_flags
            flags = len(leaky.start.is_readout)
            if self._graph and self._has_flags:
                by_flag = self._graph.flips_by_flag[:flags]
            else:
                by_flag = leakage_effects(leaky, 0, has_flags=True).by_flag
            nearby_leaky = LeakyCircuit(hard_nearby).unrolled() if hard_nearby else None
            self._leaks = Leaks(leaky, nearby_leaky, by_flag, self.numbers, lists[0])
            lists.append(self._leaks.faults)
            self.tosses = min(_MOST_TOSSES, math.ceil(_AMPLE_SITES / len(lists[-1].means)))
        if is_soft:
            self._values = AnalogValues(circuit, nearby, self.numbers, sum(len(each.means) for each in lists))
            lists.append(self._values.faults)
        self.model = FaultModel(lists, detector_count=len(self._kept), has_slope=nearby is not None)
        self._groups = self._exclusive_groups()

    def _exclusive_groups(self) -> Array:
        """For each fault: a number for the herald or the soft result of which it is one case, or -1."""
        groups, heralds = np.full(len(self.model.means), -1), 0
        if self._graph and (heralds := len(self._heralds)):
            groups = np.maximum(self.model.faults.detectors.max(axis=1) - len(self._graph.detectors), -1).astype(int)
        if self._values:
            groups[len(groups) - len(self._values.results_of_faults) :] = heralds + self._values.results_of_faults
        return groups

    def _without_overruled(self, owners: Array, listed: Array) -> Array:
        """With -1 for each case but the first of its group in its shot."""
        own, left = np.flatnonzero(self._groups[listed] >= 0), listed.copy()
        if len(own):
            cells = owners[own] * (self._groups.max() + 1) + self._groups[listed[own]]
            ranks, least = listed[own].astype(int) * len(listed) + own, np.empty(cells.max() + 1, int)
            least[cells] = ranks
            np.minimum.at(least, cells, ranks)
            left[own[least[cells] < ranks]] = -1
        return left

    @property
    def _leak_flags(self) -> int:
        return sum(self._pieces.flag_counts) + self._pieces.flag_counts[1] * (self._pieces.turns - 1)

    def _number_detectors(self, graph: WeightedGraph) -> None:
        """Those of the graph come first, and then the heralds that say something."""
        self._heralds = graph.usable_flags[graph.usable_flags >= self._leak_flags]
        self._kept = np.append(graph.detectors, self._heralds - self._leak_flags)
        self.is_watched = np.append(graph.is_watched, np.zeros(len(self._heralds), bool))
        self.numbers = np.full(self._pieces.detectors, -1)
        self.numbers[self._kept] = np.arange(len(self._kept))

    def _herald_signs(self, graph: WeightedGraph) -> Signs:
        edges, owners = flagged_edges([graph.flips_by_flag[flag] for flag in self._heralds], self.numbers)
        heralds = self.model.faults.detectors - len(graph.detectors)
        faults, columns = np.nonzero(heralds >= 0)
        return Signs(faults, heralds[faults, columns], edges, owners, np.zeros(len(edges)))

    def signs(self) -> Sequence[Signs]:
        found = [self._herald_signs(self._graph)] if self._graph and len(self._heralds) else []
        found += [self._leaks.signs(is_told=self._has_flags)] if self._leaks else []
        return found + ([self._values.signs()] if self._values else [])

    def usual_doubts(self) -> Errors | None:
        return self._values.usual_doubts() if self._values else None

    def toss_coins(self, rng: np.random.Generator) -> None:
        if self._leaks:
            self._leaks.toss_coins(rng)
        if self._values:
            self._values.toss_coins(rng)

    def _predict(self, events: Array, flags: Array, doubts: Array) -> Array:
        if (graph := self._graph) is None:
            return self._other.predict(np.packbits(by_shot(events, len(doubts)), axis=1, bitorder="little").copy())
        count, predictions = len(graph.detectors), np.zeros(len(doubts), np.uint64)
        flags[self._heralds] = events[count:]
        shots = shots_from_words(events, np.arange(count), flags, graph.usable_flags, doubts)
        graph.decoder.match(shots, predictions, cut=count, end=count)
        return predictions

    def _batch(self, first: Array, listed: Array) -> Array:
        from ._moves import add_effects

        shots, pieces = len(first) - 1, self._pieces
        owners, flips = np.arange(shots).repeat(np.diff(first)), np.zeros(shots, np.uint64)
        events = np.zeros((pieces.detectors, words_for(shots)), np.uint64)
        flags = np.zeros((self._leak_flags + pieces.detectors * pieces.has_heralds, words_for(shots)), np.uint64)
        left, doubts = self._without_overruled(owners, listed), np.zeros((shots, 0), np.float32)
        if self._leaks:
            observables, is_replayed = self._leaks.replay(shots, owners, left, events, flags)
            flips = by_shot(observables, shots) @ (np.uint64(1) << np.arange(len(observables), dtype=np.uint64))
            left[is_replayed] = -1
        if self._values:
            doubts = self._values.doubts(shots, owners, left)
        events = events[self._kept]
        add_effects(self.model.faults, first, left, False, events.view(np.uint8), flips)
        return self._predict(events, flags, doubts) ^ flips

    def _mistakes(self, first: Array, listed: Array) -> Array:
        batches = (first[start : start + _BATCH + 1] for start in range(0, len(first) - 1, _BATCH))
        found = [self._batch(own - own[0], listed[own[0] : own[-1]]) for own in batches]
        return np.concatenate([np.zeros(0, np.uint64), *found])
