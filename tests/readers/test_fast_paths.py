"""Each fast path gives the careful path's edges, notices and errors, line numbers included."""

import io
import random
import subprocess
import sys
import zlib
from collections import Counter
from unittest import mock

import pytest

from ledscope import LedscopeError
from ledscope.bus.sources import Waveform
from ledscope.options import ReadOptions
from ledscope.readers.common import archive, text
from ledscope.readers.csv.level_rows import RowParser
from ledscope.readers.csv.volts import VoltsCsv
from ledscope.readers.recognise_text import open_text
from ledscope.readers.saleae.table import SaleaeTable
from ledscope.readers.vcd.changes import ChangeParser
from tests.support import formats
from tests.support.formats import mutate

SEEDS = range(formats.FUZZ_RUNS * 4)


def random_csv(chance):
    delimiter, point = chance.choice([(",", "."), (", ", "."), (";", ","), ("\t", ".")])
    when, style = chance.choice([0, 0, 2, None]), chance.choice([".9f", ".15f", ".10g", "iso"])
    time, step = chance.choice([0, -2e-6, 9.999998, 58.99999]), chance.choice([62.5e-9, 1e-6])
    rows = [["logic"] * 3 if when is None else ["a", "b", "c"]]
    stamps = ["Time [s]"]
    for _ in range(chance.randrange(1, 200)):
        time += step * chance.randrange(1, 9)
        rows.append(chance.choices("01X", [200, 200, 1], k=3))
        iso = f"2025-01-01T00:00:{abs(time):012.9f}+00:00"
        stamps.append(iso if style == "iso" else format(time, style).replace(".", point))
    if when is not None:
        rows = [[*row[:when], at, *row[when:]] for row, at in zip(rows, stamps, strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def random_vcd(chance):
    names = chance.sample(["!", "#", "b", "1", "bb", "$", "r0", "#1", "eightlng", "x"], 4)
    widths = [1, 1, 3, 1]
    words = ["$timescale 1 ns $end"]
    words += [f"$var wire {w} {n} v{w} $end" for n, w in zip(names, widths, strict=True)]
    words += ["$enddefinitions $end"]
    time = chance.choice([0, 95, 10**12])
    for _ in range(chance.randrange(300)):
        name = chance.choice(names[: chance.choice([3, 3, 3, 4])])
        time += chance.randrange(3)
        value = "".join(chance.choices("01zx", [99, 99, 20, 1], k=chance.randint(1, 3)))
        rare = chance.choice(["$dumpoff", "$dumpon", "$comment #1 0! $end", f"r1.5 {name}"])
        options = [f"#{time}", f"{value[0]}{name}", f"b{value} {name}", f"b{value}\n{name}", rare]
        words += chance.choices(options, [99, 99, 30, 5, 1])
    return "".join(word + chance.choice("\n\n \t") for word in words)


def random_volts(chance):
    rows = (
        f"{n * 1e-6:e},{chance.choice([0.1, 1.6, 3.3])},{chance.uniform(0, 5):.2e}\n"
        for n in range(chance.randrange(30, 200))
    )
    return "Time,CH1,CH2\n" + "".join(rows)


def random_table(chance):
    rows = ['name,type,start_time,duration,"ack","address","read","data","mosi","miso"']
    for number in range(chance.randrange(1, 300)):
        byte, name = chance.choice(["0x00", "0x25"]), chance.choices("AB", [50, 1])[0]
        kinds = {
            f"I{name},start,{{}},,,,,,": 2,
            f"I{name},stop,{{}},,,,,,": 1,
            f"I{name},address,{{}},true,0x3{name},{chance.choice(['true', 'false'])},,,": 3,
            f"I{name},data,{{}},{chance.choices(['true', 'false'], [9, 1])[0]},,,{byte},,": 20,
            f"S{name},enable,{{}},,,,,,": 0.3,
            f"S{name},disable,{{}},,,,,,": 2,
            f"S{name},result,{{}},,,,,{byte},0x01": 3,
        }
        rows += [chance.choices(list(kinds), list(kinds.values()))[0].format(f"{number}.5,1")]
    return "\n".join(rows) + "\n"


def outcome(data):
    found, notices = [], []
    try:
        source = open_text(text.Text(io.BytesIO(data), len(data)), ReadOptions())
        notices = source.notices
        if isinstance(source, Waveform):
            for piece in source.edges(range(len(source.channels))[::-1][:6]):
                found.append((piece.ticks.tolist(), piece.levels.tolist(), *piece[2:]))
        else:
            found.extend(source.items())
    except LedscopeError as error:
        found.append(str(error))
    return found, notices


@pytest.mark.parametrize(
    ("write", "owner", "method", "declined"),
    [
        (random_csv, RowParser, "parse_fast", False),
        (random_vcd, ChangeParser, "parse_fast", False),
        (random_volts, VoltsCsv, "_read_fast", None),
        (random_table, SaleaeTable, "_repeat", False),
    ],
    ids=["csv", "vcd", "volts", "table"],
)
def test_the_fast_path_is_the_careful_one(monkeypatch, write, owner, method, declined):
    fast, taken = getattr(owner, method), Counter()

    def counting(*arguments):
        result = fast(*arguments)
        taken[result is not declined] += 1
        return result

    for seed in SEEDS:
        chance = random.Random(seed)
        data = write(chance).encode()
        data = mutate(data, chance) if seed % 2 else data
        monkeypatch.setattr(text, "BLOCK_BYTES", chance.choice([64, 300, 1 << 16]))
        with mock.patch.object(owner, method, counting):
            quick = outcome(data)
        with mock.patch.object(owner, method, return_value=declined):
            assert quick == outcome(data), seed
    assert taken[True] > len(SEEDS) and taken[False]


def test_zlib_stands_in_for_isal(tmp_path, monkeypatch):
    path = formats.write(formats.sr, formats.I2C, tmp_path)
    monkeypatch.setattr(archive, "zlib", zlib)
    assert len(list(archive.Archive(path).blocks("logic-1-1", 1000))) > 20
    program = "import sys; sys.modules['isal'] = None; from ledscope.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "bus", path], capture_output=True)
    assert done.stdout.decode().splitlines()[-2:] == ["0.006000 W 3C 25 00", "0.007000 W 3C!"]


def test_a_search_that_the_first_block_answers_reads_no_other():
    blocks = iter(range(5))
    ahead = archive.prefetch(blocks)
    assert next(ahead) == 0
    ahead.close()
    assert list(archive.prefetch(blocks)) == [1, 2, 3, 4]
    assert list(archive.prefetch(blocks)) == []
