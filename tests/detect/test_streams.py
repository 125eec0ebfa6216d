"""A live stream is named at the first sign, and must still end as its file does."""

import json

import pytest

from tests.support.corpus import CORPUS, needs_corpus
from tests.support.run import cli

# A 3209 starts up like a 3208A, until it gets a current step that the 3208A forbids.
A_3209 = "W 6C 2F 00|W 6C 00 01|W 6C 01 80 40|W 6C 13 00|W 6C 14 30 35|W 6C 13 00|W 6C 13 00"
BESIDE_IT = "W 3C 4F 00|W 3C 00 01|W 3C 26 01|W 3C 01 80|W 3C 4C 00|W 3C 25 00"
NO_DRIVER = "W 3C 4F 00|W 3C 00 01|" + "|".join(f"W 3C {n:02X} 55" for n in range(0x60, 0x70))
TWO_DEAD = f"{BESIDE_IT}|" + "|".join(["W 3C 01 80|W 3D!|W 3E!"] * 4)


def ending(text):
    """The final tables and findings of a replay."""
    return text[text.index("\n\n") :]


def piped(path, *arguments):
    return cli(arguments[0], "-", *arguments[1:], input=path.read_text(encoding="utf-8"))


def test_a_stream_changes_its_verdict(log):
    done = piped(log(A_3209), "replay")
    assert "3208A@6C  reset" in done.stdout
    assert "was taken for IS31FL3208A up to here, but is for IS31FL3209" in done.stdout
    assert "IS31FL3209@0x6C" in ending(done.stdout)
    assert "illegal-value" not in done.stdout


@pytest.mark.parametrize(
    "traffic",
    [A_3209, f"{BESIDE_IT}|SDB 0|{A_3209}|SDB 1", f"{BESIDE_IT}|# gap: lost|{A_3209}", TWO_DEAD],
)
def test_a_stream_ends_with_the_state_and_findings_of_its_file(log, traffic):
    path = log(traffic)
    assert ending(piped(path, "replay").stdout) == ending(cli("replay", path).stdout)


def test_a_name_is_withdrawn_if_the_rest_is_no_drivers(log):
    path = log(NO_DRIVER)
    done = piped(path, "replay")
    assert (done.returncode, cli("replay", path).returncode) == (2, 2)
    assert "does not bear that out" in done.stderr


def test_a_command_that_prints_at_the_end_looks_ahead_in_a_stream_too(log):
    path = log(A_3209)
    ours, files = (
        json.loads(done.stdout)["captures"][0]
        for done in (piped(path, "check", "--format=json"), cli("check", path, "--format=json"))
    )
    assert (ours["notices"], ours["devices"]) == (files["notices"], files["devices"])
    assert ours["devices"][0]["device"] == "IS31FL3209@0x6C"


@needs_corpus
@pytest.mark.parametrize("name", ["3737_qmk_rgb", "3742a_qmk_mono", "3237_gordoste"])
def test_real_drivers_that_are_named_late(name):
    path = CORPUS / "matrix" / f"{name}.log"
    done = piped(path, "replay")
    assert f"{name.partition('_')[0].upper()}. The final state" in done.stdout
    assert ending(done.stdout) == ending(cli("replay", path).stdout)
