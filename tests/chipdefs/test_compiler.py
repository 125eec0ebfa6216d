import json
from dataclasses import replace

import pytest
from construct import BitsInteger, BitStruct, Byte, Flag, Padding

import chipdefs
from chipdefs import Choice, Duty, Factor, Frequency, Gate, PerOutput, Register, Share, Update
from chipdefs.families.common import PWM
from chipdefs.parts import is31fl3730
from chipdefs.parts.is32fl3236a import CHIP
from ledscope.core.chip import Chip


@pytest.mark.parametrize("definition", chipdefs.builtin(), ids=lambda chip: chip.name)
def test_the_table_agrees_with_construct_on_every_value(definition):
    chip = Chip(json.loads(json.dumps(chipdefs.compile_chip(definition))))
    parsed = {}
    for entry in definition.registers:
        for address, layout, _ in (
            entry.slots(definition.outputs) if isinstance(entry, Register) else ()
        ):
            if id(layout) not in parsed:
                parsed[id(layout)] = [layout.parse(bytes([value])) for value in range(256)]
            fields = chip.registers[address].layout.fields
            for value, truth in enumerate(parsed[id(layout)]):
                expected = {
                    k: ["off", "on"][v] if isinstance(v, bool) else v
                    for k, v in truth.items()
                    if k != "_io"
                }
                assert expected == {
                    (f.name if " " not in f.name else f"{f.signal}{f.outputs[0]}"): (
                        f.labels and f.labels[f.code(value)]
                    )
                    or f.code(value)
                    for f in fields
                }


def test_layouts_build_bytes():
    assert CHIP.build("LED Control", [2], SL="×1/3", OUT=True) == [b"\x27\x05"]
    assert CHIP.build("PWM", [1, 2, 9], PWM=[1, 2, 3]) == [b"\x01\x01\x02", b"\x09\x03"]
    assert CHIP.build("Reset") == [b"\x4f\x00"]
    with pytest.raises(chipdefs.DefinitionError, match="no field SSB"):
        CHIP.build("Shutdown", SSB=1)


def plus(entry):
    return {"registers": [*CHIP.registers, entry]}


def with_pwm(entry):
    return {"registers": [entry if each.name == "PWM" else each for each in CHIP.registers]}


ONE_BIT = BitStruct(Padding(7), "X" / Flag)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (plus(Register(0x24, "Extra", ONE_BIT)), "'Extra' at 24h: it overlaps 'PWM'"),
        (plus(Register(0x50, "Extra", BitStruct("X" / BitsInteger(16)))), "'Extra'.*16 bits wide"),
        (plus(Register(0x50, "Extra", Byte)), "'Extra'.*not a BitStruct"),
        (
            plus(Register(0x50, "Extra", ONE_BIT, latched_by=0x4F)),
            "'Extra'.*4Fh, which is no Update",
        ),
        (plus(Register(0x50, "Extra", ONE_BIT, default=256)), "'Extra'.*does not fit"),
        (
            plus(Register(0x50, "Extra", BitStruct(Padding(7), "X" / Choice(1, "abc")))),
            "'Extra'.*code 2",
        ),
        (
            plus(Register(0x50, "Extra", BitStruct(Padding(7), "SSD" / Flag))),
            "'Extra'.*more than one SSD",
        ),
        (plus(Update(0x50, "Extra")), "'Extra'.*no register is latched"),
        (plus(PerOutput(0xF0, "Extra", ONE_BIT)), "'Extra'.*beyond the last address"),
        (with_pwm(PerOutput(range(1, 36), "PWM", PWM, latched_by=0x25)), "'PWM'.*35 outputs"),
        (with_pwm(Register(1, "PWM", ONE_BIT)), "no register has a field 'PWM'"),
        ({"peak": [Gate("SSB")]}, "no register has a field 'SSB'"),
        ({"peak": [Factor("OUT")]}, "'LED Control'.*must be a Ratio"),
        ({"duty": Duty([["PWM"]], bits=[10])}, "'PWM'.*too narrow"),
        ({"duty": Duty([["PWM"]], bits=[0])}, "one bit or more"),
        ({"shutdown": "SL"}, "`shutdown` is 'SL', which is no Gate"),
        ({"frequency": Frequency(["OFS"], [3000])}, "'Output Frequency'.*2 entries"),
        ({"gain": 0}, "`gain` and `v_iset` must be above zero"),
        ({"dimmer": Share("PWM", of=256)}, "one field must serve every output"),
    ],
)
def test_a_mistake_is_refused_by_name(change, message):
    with pytest.raises(chipdefs.DefinitionError, match=message):
        chipdefs.compile_chip(replace(CHIP, **change))


@pytest.mark.parametrize(
    ("chip", "matrix", "message"),
    [
        ({"gain": 58.5}, {}, "CS sets the current"),
        ({}, {"scan_duty": 0.1}, "`scan_duty` needs 4 entries for DM"),
        ({}, {"row_labels": ["M1"]}, "22 different names"),
        ({}, {"scanned_by": "DM", "rows_scanned": [22]}, "not both"),
    ],
)
def test_a_mistake_in_a_matrix_with_no_resistor(chip, matrix, message):
    wrong = replace(is31fl3730.CHIP, matrix=replace(is31fl3730.MATRIX, **matrix), **chip)
    with pytest.raises(chipdefs.DefinitionError, match=message):
        chipdefs.compile_chip(wrong)
