"""Traffic as public drivers send it gets no error or warning, wherever the capture is cut."""

from random import Random

import pytest

import ledscope
from ledscope.detect.detector import Detector
from tests.injection.test_healthy import first_light, problems
from tests.support.public_drivers import RUNS, run_of
from tests.support.traffic import parse

each_driver = pytest.mark.parametrize("name", RUNS)


@each_driver
def test_a_whole_run_is_detected_and_passes(log, name):
    for seed in range(6):
        path = log(*run_of(name, seed), "99.0 W 48 00")
        assert {device.chip.short for device in ledscope.state(path)} == {RUNS[name][0]}, seed
        assert problems(path, from_power_on=seed % 2 == 0) == [], seed


@each_driver
def test_a_stream_never_names_another_part(name):
    for seed in range(6):
        detector = Detector(ledscope.chips(), looks_ahead=False)
        named = {detector.weigh(each).chip for each in parse("|".join(run_of(name, seed)))}
        assert {chip.short for chip in named if chip} == {RUNS[name][0]}, seed


@each_driver
def test_a_run_cut_anywhere(log, name):
    part = RUNS[name][0]
    for seed in range(6):
        lines, random = run_of(name, seed), Random(seed)
        end = random.randint(first_light(part, parse("|".join(lines))), len(lines))
        assert problems(log(*lines[:end]), chip=part, from_power_on=True) == [], (seed, end)
        start = random.randrange(len(lines) - 2)
        assert problems(log(*lines[start:]), chip=part) == [], (seed, start)
