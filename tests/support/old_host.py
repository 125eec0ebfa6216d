"""Plays sigrok's part for an installed bundle, on any Python from 3.4 on. It has no f-strings.

python old_host.py DECODERS BUS OPTIONS_JSON < PACKETS_JSON prints the annotations as JSON.
"""

import json
import sys
import types


class Decoder:
    def register(self, kind):
        return kind

    def put(self, start, end, output, data):
        assert isinstance(data, list)
        self.sent.append((start, end, output, data))


def load(folder, bus):
    module = types.ModuleType("sigrokdecode")
    vars(module).update(
        Decoder=Decoder, OUTPUT_ANN="ann", OUTPUT_PYTHON="python", SRD_CONF_SAMPLERATE=1
    )
    sys.modules["sigrokdecode"] = module
    sys.path.insert(0, str(folder))
    try:
        return __import__("lumissil_" + bus).Decoder
    finally:
        del sys.path[0]


def run(decoder_class, packets, decoder=None, **options):
    decoder = decoder or decoder_class()
    decoder.sent = []
    decoder.options = dict(
        {each["id"]: each["default"] for each in decoder_class.options}, **options
    )
    decoder.start()
    for number, packet in enumerate(packets):
        decoder.decode(10 * number, 10 * number + 9, packet)
    return decoder


def bits(value, size=8):
    return [[value >> n & 1, size - n, size - n + 1] for n in range(size)]


def packets_of(transfers):
    """What the stock decoders would give."""
    packets = [["CS-CHANGE", None, 1]] if transfers[0].kind == "S" else []
    for t in transfers:
        if t.kind == "S":
            packets.append(["CS-CHANGE", 1, 0])
            for n, value in enumerate(t.data):
                miso = t.miso[n] if t.miso else 0
                packets += [["BITS", bits(value), bits(miso)], ["DATA", value, miso]]
            packets.append(["CS-CHANGE", 0, 1])
            continue
        way = " READ" if t.kind == "R" else " WRITE"
        packets.append(["START", None])
        for n, value in enumerate(bytes([2 * t.target + (t.kind == "R")]) + t.data):
            packets += [["BITS", bits(value)], [("DATA" if n else "ADDRESS") + way, value]]
            packets.append(["NACK" if n in t.refused else "ACK", None])
        packets.append(["STOP", None])
    return packets


def drawn(decoder):
    """The class and texts of each annotation."""
    return [
        [decoder.annotations[d[0]][0], d[1]] for _, _, output, d in decoder.sent if output == "ann"
    ]


if __name__ == "__main__":
    loaded = load(sys.argv[1], sys.argv[2])
    print(json.dumps(drawn(run(loaded, json.load(sys.stdin), **json.loads(sys.argv[3])))))
