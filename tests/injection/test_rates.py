"""A seeded sample of the injected bugs. docs/rules.md has the rates over all of them."""

import json

import pytest

from tests.injection import rates
from tests.injection.rates import DARK, MISPLACED
from tests.support.corpus import CORPUS, needs_corpus


def caught(results, outcome):
    """The share that does not pass, and how many there are."""
    own = [result for result in results if result.outcome == outcome]
    return sum(result.rules != [] for result in own) / len(own), len(own)


@needs_corpus
def test_the_simple_model_ends_in_each_log_s_recorded_picture():
    truths = json.loads((CORPUS / "matrix/expected.json").read_text(encoding="utf-8"))
    logs = [log for log in rates.healthy_logs() if "lit" in truths.get(log.name[7:], ())]
    assert len(logs) > 15
    for log in logs:
        (picture,) = rates.healthy_pictures(log)[-1]
        expected = sorted(truths[log.name[7:]]["lit"].values())
        assert sorted(duty for _, duty, _, _ in picture) == expected, log.name


@needs_corpus
def test_no_log_fails_before_a_bug_is_put_in():
    for log in rates.healthy_logs():
        sent, has_lit, _ = rates.play(log, [[item] for item in rates.traffic(log)])
        assert (has_lit, rates.verdict(log, sent, chip=log.part)) == (True, []), log.name


@pytest.mark.parametrize("generated", [True, pytest.param(False, marks=needs_corpus)])
def test_a_dark_board_does_not_pass(generated):
    logs = rates.generated_logs() if generated else rates.healthy_logs()
    results = [rates.trial(*each) for each in rates.trials(logs, 250)]
    share, count = caught(results, DARK)
    assert count > 80 and share >= 0.98  # a sample this small may draw one of the few misses
    assert sum(result.status == 0 for result in results) <= 0.02 * count


@needs_corpus
def test_a_misplaced_block_does_not_pass():
    every = rates.trials(rates.healthy_logs(), 2500)
    blocks = [(log, n) for log, n in every if rates.misplaces_a_block(log, rates.bugs_of(log)[n])]
    share, count = caught([rates.trial(*each) for each in blocks[:250]], MISPLACED)
    assert count > 60 and share >= 0.8  # the rate over all, less the error of a sample
