"""A decoder of your own: matching that ignores how likely each error is. Any `sinter.Decoder` will do.

Run this file, or hand it to any command that samples:

    cd examples
    qectempo optimize --distance 5 --p 0.01 --idle-rate 1 --out out/unweighted \\
        --decoder unweighted --custom-decoders own_decoder:decoders
"""

import pymatching
import sinter

from qectempo.analysis import group_stats
from qectempo.circuits import Memory
from qectempo.sinter_tasks import collect


class Unweighted(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return CompiledUnweighted(dem)


class CompiledUnweighted(sinter.CompiledDecoder):
    def __init__(self, dem):
        self.matching = pymatching.Matching()
        for a, b, edge in pymatching.Matching(dem).edges():
            if b is None:
                self.matching.add_boundary_edge(a, fault_ids=edge["fault_ids"])
            else:
                self.matching.add_edge(a, b, fault_ids=edge["fault_ids"])

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.matching.decode_batch(
            bit_packed_detection_event_data, bit_packed_shots=True, bit_packed_predictions=True
        )


def decoders():
    return {"unweighted": Unweighted()}


if __name__ == "__main__":
    memory = Memory(distance=5, p=0.005, idle_rate=1, interval=4, rounds=15)
    for decoder in ("qectempo", "unweighted"):
        stats = collect([memory], max_errors=2000, seed=0, decoder=decoder, custom_decoders=decoders())
        (group,) = group_stats(stats, swept=(), needs=("T",))
        print(decoder, "rate =", group.points[0].rate())
