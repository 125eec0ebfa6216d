"""A plugin feeds a burst a byte at a time, and `check` feeds it whole. No rule may tell."""

import random

import pytest

import ledscope
from ledscope.core.board import Board, ChipInstance, DeviceOptions
from ledscope.core.transfer import Transfer
from ledscope.rules.rule import CaptureEnd
from ledscope.rules.runner import RuleRunner
from ledscope.words import wording
from tests.support import old_host
from tests.support.run import rules
from tests.support.traffic import parse

RUNS = 25
LIT_FOR_ONE_BYTE = "W 3C 4F 00|W 3C 00 01|W 3C 26 01|W 3C 01 80|W 3C 4A 01|W 3C 25 00|W 3C 4A 00 01"
LIT_FOR_GOOD = LIT_FOR_ONE_BYTE.removesuffix(" 01")


def clumsy_writes(part, generator):
    """Bursts that start in and around every block, and run on across its neighbours."""
    kind, target = ("S", 1) if part.bus == "spi" else ("W", part.addresses[0])
    blocks = [block for block in part.blocks if (block.frame or 0) < 2]
    blocks += [block for block in blocks if block.role in ("store", "update")] * 2
    for _ in range(generator.randint(4, 24)):
        block = generator.choice(blocks)
        page, address = divmod(max(block.first + generator.choice([-1, 0, 0, 0, 1]), 0), 256)
        size = generator.choice([1, 1, 2, 3, 5, len(block.registers), len(block.registers) + 3])
        common = [0, 1, 1, 3, 5, 0x10, 0x80, 0xFF, block.key or 0, generator.randrange(256)]
        fill = generator.choice([None, None, 1, 0xFF])
        values = [generator.choice(common) if fill is None else fill for _ in range(size)]
        header = [address]
        if part.pages and part.pages.command:
            header = [part.pages.command | max(page - 1, 0), address]
        elif page:
            yield Transfer(kind, target, b"\xfe\xc5")
            yield Transfer(kind, target, bytes([0xFD, page - 1]))
        yield Transfer(kind, target, bytes(header + values))


def outcome(part, transfers, powered_on, size):
    """Each transfer's findings and commits, then the closing findings and the final outputs."""
    board = Board([ChipInstance(part)], lambda *_: DeviceOptions(20_000), powered_on)
    runner, steps = RuleRunner(board), []
    for number, transfer in enumerate(transfers):
        board.begin(transfer._replace(time=number / 20))
        device = board.current
        for start in range(0, len(transfer.data), size):
            board.send(transfer.data[start : start + size])
        board.end(transfer)
        steps.append(runner.take())
    board.finish()
    steps.append(runner.finish(CaptureEnd(0, len(transfers) / 20)))
    told = [
        sorted(
            (event.kind, event.time, getattr(event, "repeats", 0), wording.describe(event))
            for event in events
            if event.kind not in ("write", "change")
        )
        for events in steps
    ]
    return told, device.written, device.live, device.outputs, device.frames.count


@pytest.mark.parametrize("powered_on", [True, False])
@pytest.mark.parametrize("part", ledscope.chips(), ids=lambda part: part.name)
def test_every_rule_finds_the_same_however_a_burst_is_cut(part, powered_on):
    for seed in range(RUNS):
        transfers = list(clumsy_writes(part, random.Random(seed)))
        whole = outcome(part, transfers, powered_on, 1000)
        assert outcome(part, transfers, powered_on, 1 + seed % 2) == whole, seed


@pytest.mark.parametrize(
    ("part", "traffic", "expected"),
    [
        # G_EN lights OUT1 at 3 kHz, and the next byte moves it to 22 kHz.
        ("IS32FL3236A", LIT_FOR_ONE_BYTE, []),
        ("IS32FL3236A", LIT_FOR_GOOD, ["audible-pwm"]),
        # One burst starts detection and gives GCC the 01h that it needs, or another value.
        ("IS31FL3733", "W 50 FE C5|W 50 FD 03|W 50 01 FF|W 50 00 05 01", []),
        ("IS31FL3733", "W 50 FE C5|W 50 FD 03|W 50 01 01|W 50 00 05 FF", ["detect-setup"]),
    ],
)
def test_a_state_that_lasts_one_byte_is_no_finding(installed, log, part, traffic, expected):
    decoder = old_host.load(installed["sigrok"], "i2c")
    drawn = old_host.drawn(old_host.run(decoder, old_host.packets_of(parse(traffic)), chip=part))
    findings = [forms[0] for name, forms in drawn if name in ("error", "warning", "note")]
    assert [text.split()[1].rstrip(":") for text in findings] == expected
    assert rules(log(traffic), chip=part) == expected
