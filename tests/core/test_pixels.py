"""`check` works out a frame's single writes together, and the API each by itself. None may tell."""

import random

import pytest

import ledscope
from ledscope.core.transfer import Gap, Shutdown, Transfer
from ledscope.readers.buslog import log_line
from ledscope.words.records import device_record, finding_record
from tests.support.matrix import ON_3733, burst, page, ramp
from tests.support.run import cli

PARTS = [part for part in ledscope.chips() if not part.pwm_keys & part.staged]


class Firmware:
    """Turns nearly every output on, then draws a pixel at a time, with accidents."""

    def __init__(self, part, seed):
        self.part, self.chance, self.items = part, random.Random(seed), []
        self.head = ("S", 1) if part.bus == "spi" else ("W", part.addresses[0])
        self.time, self.page = 0.0, None

    def add(self, item):
        self.time += self.chance.choices([4e-5, 0.2, -0.01], [200, 1, 0.2])[0]
        self.time = max(self.time, 0.0)
        self.items.append(item._replace(time=self.time))

    def write(self, key, values):
        pages, (number, address) = self.part.pages, divmod(key, 256)
        header = [pages.command | number - 1, address] if pages and pages.command else [address]
        if pages and not pages.command and number and number != self.page:
            self.add(Transfer(*self.head, b"\xfe\xc5"))
            self.add(Transfer(*self.head, bytes([0xFD, number - 1])))
        self.page = number
        missing = self.chance.choices([0, 2], [100, 1])[0]
        self.add(Transfer(*self.head, bytes(header + values), missing=missing))

    def start_up(self):
        for term in self.part.peak:
            code = max(code for code, factor in enumerate(term.factors) if factor)
            for key, field in dict(self.part.locations[term.signals[0]]).items():
                is_packed = len(self.part.registers[key].outputs) > 1
                if self.chance.random() > 0.003:
                    self.write(key, [0xFF if is_packed else code << field.shift & 0xFF])

    def frame(self):
        chance, registers = self.chance, self.part.registers
        keys = sorted(key for key in self.part.pwm_keys if not registers[key].block.frame)
        if chance.random() < 0.5:
            keys = chance.choices(keys, k=chance.randint(1, 60))
        dark = chance.choice([0, 0.7, 1])
        for key in keys:
            size = chance.choices([1, 3], [9, 1])[0]
            self.write(key, [chance.randrange(256) * (chance.random() > dark) for _ in range(size)])
            accidents = [Shutdown(0), Shutdown(1), Gap("lost"), Transfer(*self.head, b"\x01")]
            if self.head[0] == "W":
                accidents += [Transfer(*self.head, b"", refused=(0,)), Transfer("W", 0x11, b"\x01")]
            if chance.random() < 0.01:
                self.add(chance.choice(accidents))


def outcome(replay):
    return (
        [finding_record(each) for each in replay.findings],
        [device_record(each) for each in replay.devices],
        [each.record() for each in replay.summaries],
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.name)
def test_together_or_each_by_itself(log, part, seed):
    firmware = Firmware(part, seed)
    firmware.start_up()
    for _ in range(4):
        firmware.frame()
    path = log(*map(log_line, firmware.items))
    at = firmware.chance.choice([None, firmware.chance.uniform(0, firmware.time)])
    options = {"chip": part.name, "riset": "20k", "from_power_on": seed % 2, "at": at}
    stepped = ledscope.replay(path, **options)
    assert sum(event.kind == "write" for event in stepped) > 4
    findings, devices, summaries = outcome(stepped)
    assert outcome(ledscope.replay(path, **options)) == (
        findings,
        devices,
        [pytest.approx(each) for each in summaries],
    )


def test_the_peak_and_the_mean_count_each_pixel_from_its_own_time(log):
    """A frame dims one LED only after it has lit another, so the peak lies inside it."""
    start = f"0.0 {ON_3733}|{page(0x50, 1)}|W 50 00 00 80|1.0 W 50 00 00 80"
    path = log(start, "2.0000 W 50 00 80|2.0001 W 50 01 00|2.0002 W 50 02 00|3.0 W 50 05 00")
    replay = ledscope.replay(path)
    (summary,), one = replay.summaries, replay.devices[0].output(1).average
    assert summary.peak_total == pytest.approx(2 * one)
    assert summary.mean_total == pytest.approx(one * (3 + 0.0001) / 3)


def test_replay_gives_a_frames_change_before_damage_and_at_the_end(log):
    drawn = f"{ON_3733}|{page(0x50, 1)}|W 50 20 01|{burst(0x50, 0, ramp(8), size=1)}"
    for ending in ("", "W 50 0"):
        assert "9 outputs change" in cli("replay", log(drawn, ending + "X" * bool(ending))).stdout
