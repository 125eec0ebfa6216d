import pytest

from ledscope.core.board import Board, ChipInstance, DeviceOptions
from ledscope.core.transfer import Transfer
from ledscope.rules.rule import Rule
from ledscope.rules.runner import NOTHING, RuleRunner
from tests.support.traffic import chip, parse

HOOKS = {name for name in vars(Rule) if name.startswith("on_")}


@pytest.mark.parametrize(
    ("name", "hint"),
    [("reset", "on_reset"), ("on_comit", "on_commit"), ("finnish", "finish"), ("levle", "level")],
)
def test_a_name_that_nothing_would_use_is_refused(name, hint):
    with pytest.raises(TypeError, match=f"Sloppy.{name} is no hook.*Did you mean {hint}"):
        type("Sloppy", (Rule,), {name: lambda self, event: None})


def test_a_misspelt_hook_is_refused_in_a_mixin_too():
    mixin = type("Mixin", (), {"on_comit": lambda self, event: None})
    with pytest.raises(TypeError, match="on_comit"):
        type("Sloppy", (mixin, Rule), {})


def test_every_hook_is_called_by_some_traffic():
    called = set()
    hooks = {name: lambda self, *_, name=name: called.add(name) for name in HOOKS}
    spy = type("Spy", (Rule,), {**hooks, "start": lambda self: self.hear_pixels(False)})
    for part, traffic in {
        "3240": "W 34|W 34 7F 00|W 34 49 00|W 34 00 01|W 34 49 00|W 34 71 03|W 34 72|R 34 00"
        "|W 34 00|R 34 FF|W 34 6E 80|W 34 6E|R 34 40|W 34 7E 01|W 34 6E 01!|# gap: lost",
        "3236a": "R 3C 00 00",
        "3733": "W 50 FD 01|W 50 FE C5|W 50 FD 01|W 50 00 80",
        "3731": "SDB 0|W 74 FD 00",
        "3743b": "S 10 00 00",
    }.items():
        board = Board([ChipInstance(chip(part))], lambda *_: DeviceOptions(), powered_on=True)
        runner = RuleRunner(board, [spy])
        runner.set_detail(NOTHING)
        for item in [*parse(f"{traffic}|W 34"), Transfer("W", 0x34, b"", stray_bits=3)]:
            runner.feed(item)
        board.finish()
    assert called == HOOKS
