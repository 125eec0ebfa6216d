"""Frames from timing alone: the right ones or none, never wrong ones."""

import random

import numpy as np
import pytest

import ledscope
from ledscope import LedscopeError
from ledscope.bus.channels.choice import ChannelChoice
from ledscope.core.transfer import HEADLESS, UNFINISHED
from ledscope.options import ReadOptions
from ledscope.readers.capture import Capture
from tests.support.corpus import CORPUS, needs_corpus
from tests.support.traffic import RATE, samples
from tools.waveform import write_sr


def frames(chance):
    """A 3265B's: start-up, then values and an update."""
    values = [[b"\x1f" + chance.randbytes(18), b"\x37\x00"] for _ in range(chance.randint(5, 40))]
    return [b"\x3f\xae", b"\x00\x01", *(frame for pair in values for frame in pair)]


def export(path, timed):
    rows = (f"{time:.9f},0,0x{value:02X},0x00" for time, value in timed)
    path.write_text("\n".join(["Time [s],Packet ID,MOSI,MISO", *rows]))
    try:
        return [transfer.data for transfer in ledscope.transfers(path)]
    except LedscopeError as error:
        assert "data table export" in str(error)
        return None


# The spacing, in byte times, before byte n of a frame: 0 is its first.
CLEAR = {
    "steady": lambda chance, n, frame: 1 if n else 40,
    "quick ends": lambda chance, n, frame: 1 if n else 1.4 if frame[0] == 0x37 else 2000,
    "a pause after the register": lambda chance, n, frame: {0: 9, 1: 2.5}.get(n, 1),
    "a long one": lambda chance, n, frame: {0: 60 if frame[0] == 0x37 else 2000, 1: 15}.get(n, 1),
    "software": lambda chance, n, frame: chance.uniform(1, 1.6) if n else chance.uniform(4, 30),
}
MURKY = {
    "overlap": lambda chance, n, frame: chance.uniform(1, 3) if n else chance.uniform(2.5, 5),
    "no pause": lambda chance, n, frame: 1,
    "faint ends": lambda chance, n, frame: 1 if n else 1.12 if frame[0] == 0x37 else 2000,
    "interrupts": lambda chance, n, frame: (1 + 2 * (chance.random() < 0.01)) if n else 40,
    "interrupts as long as ends": lambda chance, n, frame: (
        (1 + 2 * (chance.random() < 0.01)) if n else 3 if frame[0] == 0x37 else 2000
    ),
}


@pytest.mark.parametrize("name", [*CLEAR, *MURKY])
def test_an_export_with_no_frame_marks(tmp_path, name):
    for seed in range(20):
        chance = random.Random(seed)
        sent, time, timed = frames(chance), 0.0, []
        for frame in sent:
            for n, value in enumerate(frame):
                time += 8e-6 * {**CLEAR, **MURKY}[name](chance, n, frame)
                timed.append((time, value))
        assert export(tmp_path / "a.csv", timed) in ([sent] if name in CLEAR else [sent, None]), (
            seed
        )


@needs_corpus
@pytest.mark.parametrize(
    ("name", "separate"),
    [
        ("wild/kostia_6.sal", False),
        ("wild/spibug_1.sal", False),
        ("saleae/sal_v1_spi_nrf24.sal", True),
        ("saleae/sal_v1_spi_hello.sal", True),
        ("sigrok/sensormote__mrf24j40-wake-tx-ack.sr", True),
    ],
)
def test_the_timing_of_real_captures(tmp_path, name, separate):
    waveform = Capture(CORPUS / name)._source
    spi = ChannelChoice(waveform, ReadOptions()).choose()[0].spi
    pieces = list(waveform.edges([spi.sck]))
    rises = np.concatenate([piece.ticks[piece.levels == 1] for piece in pieces]) / waveform.rate
    sent = [t for t in ledscope.transfers(CORPUS / name) if t.data]
    timed = [
        pair
        for t in sent
        for pair in zip(rises[(t.time <= rises) & (rises <= t.end)][::8], t.data, strict=False)
    ]
    assert export(tmp_path / "a.csv", timed) == ([t.data for t in sent] if separate else None)


TRAFFIC = "|".join(f"{n + 1}.0e-3 S 1F {n:02X} A5 5A|{n + 1}.5e-3 S 37 00" for n in range(4))
SENT = [data for n in range(4) for data in (bytes([0x1F, n, 0xA5, 0x5A]), b"\x37\0")]


def unselected(tmp_path, levels, names=("SCK", "MOSI"), **options):
    path = write_sr(tmp_path / "a.sr", [levels & 3], RATE, names)
    return [(t.data, t.partial) for t in ledscope.transfers(path, **options)]


@pytest.mark.parametrize("mode", range(4))
@pytest.mark.parametrize("names", [("SCK", "MOSI"), ("D0", "D1")])
def test_spi_with_no_chip_select(tmp_path, mode, names):
    found = unselected(tmp_path, samples(TRAFFIC, mode=mode), names)
    assert found == [(data, "") for data in SENT]


@pytest.mark.parametrize("mode", range(4))
def test_a_capture_that_starts_anywhere_inside_a_frame(tmp_path, mode):
    levels = samples(TRAFFIC, mode=mode)
    for start in range(4018, 4008 + 32 * 8, 3):
        found = unselected(tmp_path, levels[start:], spi_mode=mode)
        assert [each for each in found if each[1] != HEADLESS] == [(d, "") for d in SENT[1:]], start
        assert len(found) == 7 or SENT[0].endswith(found[0][0])


def test_a_stray_clock_spoils_one_frame_and_the_end_cuts_another(tmp_path):
    levels = samples(TRAFFIC)[:16_200]
    levels[8270:8274] |= 1
    assert [partial for _, partial in unselected(tmp_path, levels)] == [
        *("", "", HEADLESS, "", "", ""),
        UNFINISHED,
    ]


def test_a_clock_that_never_pauses_gives_no_verdict(tmp_path):
    path = write_sr(tmp_path / "a.sr", [samples("S" + " 37 00" * 9) & 3], RATE, ["SCK", "MOSI"])
    with pytest.raises(LedscopeError, match="Capture the chip select"):
        ledscope.check(path, chip="3265b")
