"""What a capture may claim, on seeded random traffic, against second models of the chips."""

from random import Random

import pytest

import ledscope
from tests.support.plain_chips import PLAIN_CHIPS, Plain3240, Plain3733

GAP = "# gap: the analyzer overran"
each_chip = pytest.mark.parametrize("kind", PLAIN_CHIPS, ids=[kind.name for kind in PLAIN_CHIPS])


def clumsy_traffic(kind, random, count):
    """The lines, and the chip as they leave it."""
    chip = kind()
    return [chip.take(step) for step in chip.clumsy_driver(random, count)], chip


def figures(output):
    return output.duty, output.peak, output.average


def late(lines, random):
    return lines[random.randrange(1, len(lines) // 2) :], False


def with_a_gap(lines, random):
    start = random.randrange(2, len(lines) - 4)
    return [*lines[:start], GAP, *lines[start + random.randint(1, 4) :]], True


def with_bytes_missing(lines, random):
    """As in a kernel trace, which holds only the start of a long write."""
    words = [line.split() for line in lines]
    at = random.choice([n for n, each in enumerate(words) if each[0] == "W" and len(each) > 4])
    cut = f"{' '.join(words[at][:4])}  # partial: {len(words[at]) - 4} more bytes"
    return [*lines[:at], cut, *lines[at + 1 :]], True


each_loss = pytest.mark.parametrize("lose", [late, with_a_gap, with_bytes_missing])


@pytest.mark.parametrize("kind", [Plain3733, Plain3240], ids=["3733", "3240"])
def test_from_power_on_every_figure_is_known_and_right(log, kind):
    for seed in range(15):
        lines, chip = clumsy_traffic(kind, Random(seed), 30)
        (device,) = ledscope.state(log(*lines), chip=kind.name, from_power_on=True)
        for index in kind.leds:
            output = device.output(index + 1)
            assert figures(output) == pytest.approx(chip.output(index)), seed
            assert output.presumed == (), seed


@each_chip
@each_loss
def test_a_figure_that_is_called_known_is_the_true_one(log, kind, lose):
    known = 0
    for seed in range(25):
        random = Random(seed)
        lines, chip = clumsy_traffic(kind, random, 40)
        seen, from_power_on = lose(lines, random)
        replay = ledscope.replay(log(*seen), chip=kind.name, from_power_on=from_power_on)
        for index in kind.leds:
            output = replay.devices[0].output(index + 1)
            for figure, truth in zip(figures(output), chip.output(index), strict=True):
                if figure is not None and not output.presumed:
                    known += 1
                    assert figure == pytest.approx(truth), seed
        assert "readback-mismatch" not in [finding.rule for finding in replay.findings], seed
    assert known > 5


@each_chip
@each_loss
def test_why_is_right_unless_it_says_what_it_presumes(log, kind, lose):
    sure = 0
    for seed in range(100, 112):
        random = Random(seed)
        lines, chip = clumsy_traffic(kind, random, 40)
        seen, from_power_on = lose(lines, random)
        (why,) = ledscope.why(log(*seen), 1, chip=kind.name, from_power_on=from_power_on)
        if why.answer.startswith(("lit", "dark")) and set(why.presumed) <= {"SDB"}:
            sure += 1
            assert why.answer.startswith("lit" if chip.output(0)[2] else "dark"), seed
    assert sure


def healthy_traffic(kind):
    """The lines, 60 ms apart, and how many of them are the start-up."""
    chip = kind()
    start_up = list(chip.start_up())
    steps = enumerate([*start_up, *chip.animation(Random(0))])
    return [f"{0.06 * n:.2f} {chip.take(step)}" for n, step in steps], len(start_up)


def problems(path, **options):
    return [f.message for f in ledscope.check(path, **options) if f.severity != "note"]


@each_chip
def test_healthy_traffic_has_no_problem_wherever_the_capture_starts(log, kind):
    lines, _ = healthy_traffic(kind)
    for start in range(len(lines) - 2):
        assert problems(log(*lines[start:]), chip=kind.name) == [], start


@each_chip
def test_a_healthy_animation_has_no_problem_wherever_a_gap_falls(log, kind):
    lines, first = healthy_traffic(kind)
    for start in range(first, len(lines)):
        for lost in (1, 2):
            path = log(*lines[:start], GAP, *lines[start + lost :])
            assert problems(path, chip=kind.name, from_power_on=True) == [], (start, lost)
