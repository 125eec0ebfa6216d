"""What a late capture and `diff` may claim, on seeded random traffic."""

import random

import pytest

import ledscope
from ledscope.readers.buslog import log_line
from ledscope.testing import VirtualBoard
from tests.support.plain_model import averages_of_a_3236a
from tests.support.traffic import FIVE, chip, parse

RUNS = 40


def random_traffic(part, generator, count=30):
    """A clumsy driver on a virtual chip, which gives true answers to its reads."""
    board, facts = VirtualBoard(part), chip(part)
    for _ in range(count):
        block = generator.choice(facts.blocks + [b for b in facts.blocks if b.role != "reset"] * 3)
        register = generator.choice(block.registers[: 3 * block.width])
        values = [0, 1, 1, 0x10, 0x80, 0xFF, generator.randrange(256)]
        data = [
            generator.choice(values) & ~register.layout.reserved & 0xFF
            for _ in range(generator.randint(1, 4))
        ]
        if block.role != "store":
            data = [block.key or 0]
        reads = facts.readable and block.role == "store" and generator.random() < 0.2
        if facts.bus == "spi":
            board.spidev().xfer2([register.address | 0x80 * reads, *data])
        elif reads:
            board.smbus().read_i2c_block_data(facts.addresses[0], register.address, len(data))
        else:
            board.smbus().write_i2c_block_data(facts.addresses[0], register.address, data)
    return board.log.splitlines()


def hold_late_to_whole(late, whole):
    (part,), (truth,) = late.devices, whole.devices
    for index, (seen, real) in enumerate(zip(part.outputs, truth.outputs, strict=True)):
        if not seen.presumed:
            for figure in ("duty", "peak", "average"):
                assert getattr(real, figure) is None or getattr(seen, figure) in (
                    None,
                    getattr(real, figure),
                )
        if seen.average is not None and not part.light.presumed(index):
            assert real.average in (None, seen.average)
    assert part.light.setup.hz_presumed or part.light.setup.pwm_hz in (
        None,
        truth.light.setup.pwm_hz,
    )
    total, summary = part.light.sum(), late.summaries[0]
    if truth.light.complete:
        assert total.presumed or total.known <= truth.light.known_total + 1e-9
    if not whole.summaries[0].at_least:
        assert (
            summary.presumed
            or (summary.peak_total or 0) <= (whole.summaries[0].peak_total or 0) + 1e-9
        )
    errors = [{f.rule for f in each.findings if f.severity == "error"} for each in (late, whole)]
    assert errors[0] <= errors[1]


@pytest.mark.parametrize("part", [*FIVE, "SN3218"])
def test_a_late_capture_claims_nothing_that_the_whole_denies(log, part):
    for seed in range(RUNS):
        generator = random.Random(seed)
        lines = random_traffic(part, generator)
        whole = ledscope.replay(log(*lines), chip=part, from_power_on=True)
        late = ledscope.replay(log(*lines[generator.randrange(1, 25) :]), chip=part)
        hold_late_to_whole(late, whole)


def pictures_of_a_3236a(transfers):
    seen = averages_of_a_3236a(transfers)
    return [now for before, now in zip(seen, seen[1:], strict=False) if now != before]  # noqa: RUF007


def pictures_of_a_3265b(transfers):
    def defaults():
        return [0, 0x3F] + [0xFF] * 18 + [0] * 280

    held, live, seen = defaults(), defaults(), [[0] * 18]
    for transfer in transfers:
        for address, value in enumerate(
            transfer.data[1:] * (transfer.data[0] < 0x80), transfer.data[0]
        ):
            held[address] = value
            dc = [held[0x1A + n // 6] >> n % 6 + n % 6 // 3 & 1 for n in range(18)]
            if address == 0x36 or (2 <= address < 0x14 and dc[address - 2]):
                span = slice(2, 0x14) if address == 0x36 else slice(address, address + 1)
                live[span] = held[span]
            elif address == 0x37:
                live[0x1F:0x31] = held[0x1F:0x31]
            elif address == 0x3F and value == 0xAE:
                held, live = defaults(), defaults()
        dc = [held[0x1A + n // 6] >> n % 6 + n % 6 // 3 & 1 for n in range(18)]
        gain = (held[0] & 1) * min(held[1] & 0x3F, 32) / (8 if held[0] & 0x20 else 1)
        seen.append([gain * live[2 + n] * (256 if dc[n] else live[0x1F + n]) for n in range(18)])
    return [now for before, now in zip(seen, seen[1:], strict=False) if now != before]  # noqa: RUF007


@pytest.mark.parametrize("powered_on", [True, False])
@pytest.mark.parametrize(
    ("part", "start_up", "pictures"),
    [
        ("3236a", "W 3C 00 01|W 3C 26 01 01 01|W 3C 01 10 20 30|W 3C 25 00", pictures_of_a_3236a),
        ("3265b", "S 00 01", pictures_of_a_3265b),
    ],
)
def test_diff_never_calls_other_light_the_same(log, part, start_up, pictures, powered_on):
    differing = 0
    for seed in range(3 * RUNS):
        generator = random.Random(seed)
        drawn = parse("|".join([start_up, *random_traffic(part, generator, 14)]))
        one = [each._replace(time=n / 10, miso=None) for n, each in enumerate(drawn)]
        at = generator.randrange(len(one))
        data = bytearray(one[at].data)
        data[generator.randrange(powered_on ^ 1, len(data))] ^= 1 << generator.randrange(7)
        other = [*one[:at], one[at]._replace(data=bytes(data)), *one[at + 1 :]]
        if pictures(one) != pictures(other):
            differing += 1
            paths = [log(*map(log_line, each)) for each in (one, other)]
            assert not ledscope.diff(*paths, chip=part, from_power_on=powered_on).same, seed
    assert differing > 10
