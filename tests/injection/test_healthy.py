"""Healthy firmware gets no error or warning, however it draws and wherever the capture ends."""

import lzma
from random import Random

import pytest

import ledscope
from ledscope.readers.buslog import log_line
from tests.injection import rates
from tests.injection.drivers import ADDRESSES, SENDING, Driver
from tests.injection.models import Model
from tests.support.corpus import CORPUS, needs_corpus

FIRMWARE = {**rates.FIRMWARE, "3731_gfx_softi2c.vcd.xz": "3731", "3741_swirl_cut.vcd.xz": "3741A"}
each_part = pytest.mark.parametrize("part", ADDRESSES)


def problems(path, **options):
    return [f.message for f in ledscope.check(path, **options) if f.severity != "note"]


def first_light(part, items):
    """How many items it takes to light an LED, by the simple model."""
    model = Model(rates.PARTS[part])
    for count, item in enumerate(items, 1):
        if getattr(item, "kind", "R") != "R":
            model.write(item.data)
        if model.picture():
            return count
    raise AssertionError("it never lights")


@needs_corpus
@pytest.mark.parametrize("name", FIRMWARE)
def test_compiled_firmware_cut_anywhere_after_its_first_light(log, tmp_path, name):
    path = CORPUS / "firmware" / name
    if name.endswith(".xz"):
        path, packed = tmp_path / "unpacked.vcd", path
        path.write_bytes(lzma.decompress(packed.read_bytes()))
    items = list(ledscope.transfers(path))[:2000]
    lines, random, first = (
        list(map(log_line, items)),
        Random(name),
        first_light(FIRMWARE[name], items),
    )
    ignore = "reserved-bits" if name.startswith("3743b") else ()  # its driver does clear one
    for end in [first, *(random.randint(first, len(lines)) for _ in range(15))]:
        options = {"from_power_on": random.random() < 0.5, "ignore": ignore}
        assert problems(log(*lines[:end]), chip=FIRMWARE[name], **options) == [], end


@each_part
def test_any_style_of_driver_cut_anywhere(log, part):
    for seed in range(12):
        driver, random = Driver(part, seed).start_up().animate(3), Random(seed)
        lines, first = list(map(log_line, driver.items)), first_light(part, driver.items)
        for end in (first, random.randint(first, len(lines)), len(lines)):
            assert problems(log(*lines[:end]), chip=part, from_power_on=True) == [], (driver, end)
        start = random.randrange(len(lines) - 2)
        assert problems(log(*lines[start:]), chip=part) == [], (driver, start)


@each_part
def test_a_unit_test_that_only_starts_the_chip(log, part):
    for seed in range(8):
        driver = Driver(part, seed, is_timed=True).start_up()
        path = log(*map(log_line, driver.items), "9.0 W 48 00")
        assert problems(path, chip=part, from_power_on=True) == [], driver


@each_part
@pytest.mark.parametrize("sending", SENDING)
def test_each_picture_is_one_frame(log, part, sending):
    for seed in range(3):
        style = {"is_timed": True, "frame_pause_s": 0.03, "drawing": "random"}
        driver = Driver(part, seed, sending=sending, **style).start_up().animate(1)
        before = ledscope.replay(log(*map(log_line, driver.items)), chip=part).summaries[0].frames
        path = log(*map(log_line, driver.animate(4).items))
        assert ledscope.replay(path, chip=part).summaries[0].frames - before == 4, driver


@each_part
def test_diff_sees_the_pictures_and_not_how_they_were_sent(log, part):
    for seed in range(6):
        style = {"frame_pause_s": Random(seed).choice([0.004, 0.016, 0.1]), "drawing": "sparse"}
        ways = Random(seed).sample(SENDING, 2)
        one, other, shorter = (
            log(
                *map(log_line, Driver(part, seed, sending=way, **style).start_up().animate(n).items)
            )
            for way, n in ((ways[0], 5), (ways[1], 5), (ways[1], 4))
        )
        assert ledscope.diff(one, other, chip=part, from_power_on=True).same, (seed, ways)
        assert not ledscope.diff(one, shorter, chip=part, from_power_on=True).same, (seed, ways)


@needs_corpus
@pytest.mark.parametrize(
    ("name", "pictures"),
    [("3731_gfx.log", 81), ("3731_swirl.log", 28), ("3741_swirl_buffered.log", 57)],
)
def test_the_frames_of_compiled_firmware(name, pictures):
    """The pictures that its sketch began, and on the 3731 the clear of its start-up."""
    (summary,) = ledscope.replay(CORPUS / "firmware" / name).summaries
    assert summary.frames == pictures + name.startswith("3731")
