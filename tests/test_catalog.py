import re

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.corpus import ROOT

GUIDE = re.search(
    r"title=mychip.py\n(.*?)```", (ROOT / "docs/adding-a-chip.md").read_text(encoding="utf-8"), re.S
)[1]


@pytest.fixture
def definition(tmp_path):
    def save(old="", new=""):
        (tmp_path / "mine.py").write_text(GUIDE.replace(old, new), encoding="utf-8")
        return tmp_path / "mine.py"

    return save


def test_a_users_chip_is_detected_and_can_be_virtual(definition, log):
    path = definition("strapped(0x3C)", "strapped(0x20)")
    assert ledscope.state(log("W 21 05 80|W 21 25 00"), chipdef=path)[0].label == "MY3235@0x21"
    board = VirtualBoard("my3235", chipdef=path)
    board.smbus().write_i2c_block_data(0x20, 0x20, [64, 0, 0, 0, 0, 0])
    assert board.output(28).duty == 0.25


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "PerOutput(0x2A",
            "PerOutput(0x30",
            "register 'Global Control' at 4Ah: it overlaps 'LED Control'",
        ),
        ("Padding(5)", "Padding(4)", "register 'LED Control' at 2Ah: its fields are 7 bits wide"),
        ("Padding(5)", "Padding(13)", "register 'LED Control' at 2Ah: its fields are 16 bits wide"),
        (
            '"Shutdown", SHUTDOWN',
            '"Shutdown", SHUTDWN',
            r'line \d+ \(Register\(0x00, "Shutdown".*NameError',
        ),
        ("CHIP =", "PART =", "must define CHIP"),
        ("outputs=28,", "outputs=28", "SyntaxError"),
    ],
)
def test_mistakes(definition, old, new, message):
    with pytest.raises(ledscope.LedscopeError, match=message):
        ledscope.chips([definition(old, new)])


def test_no_part_is_named_in_code_outside_its_definition():
    names = re.compile("|".join(name for chip in ledscope.chips() for name in chip.names))
    sources = [
        path for folder in ("ledscope", "decoders", "hla") for path in (ROOT / folder).rglob("*.py")
    ]
    assert [path.name for path in sources if names.search(path.read_text(encoding="utf-8"))] == []


def test_a_key_lies_in_its_registers_block_or_else_in_the_first_that_spans_it():
    for chip in ledscope.chips():
        for key in range(chip.last_key + 2):
            around = [block for block in chip.blocks if block.first <= key <= block.last]
            own = [block for block in around if any(r.key == key for r in block.registers)]
            assert chip.block_around(key) is next(iter(own + around), None), (chip.name, key)
