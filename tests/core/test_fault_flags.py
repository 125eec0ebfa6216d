"""What the flags of open and shorted LEDs are taken to mean, by how detection was run."""

import pytest

import ledscope

AWAKE = "W 34 7F 00|W 34 00 01"
OUT1_FLAGGED = "W 34 72|R 34 02"


def led_fault(path):
    (message,) = [f.message for f in ledscope.check(path, chip="3240") if f.rule == "led-fault"]
    return message


@pytest.mark.parametrize(("mode", "kind"), [("02", "short"), ("03", "open")])
def test_flags_keep_their_meaning_once_detection_is_off_again(log, mode, kind):
    path = log(AWAKE, f"W 34 6E 01|W 34 71 {mode}|W 34 71 00", OUT1_FLAGGED)
    assert f"OUT1 {kind}." in led_fault(path)


def test_after_a_gap_flags_may_mean_either(log):
    path = log(AWAKE, "W 34 6E 01|W 34 71 03|# gap: the analyzer overran", OUT1_FLAGGED)
    assert "OUT1 open or short." in led_fault(path)


@pytest.mark.parametrize(("currents", "is_reliable"), [("FF 01", True), ("01 FF", False)])
def test_flags_are_as_reliable_as_the_last_detection(log, currents, is_reliable):
    """The datasheet asks for GCC = 01h."""
    runs = [f"W 34 6E {gcc}|W 34 71 03" for gcc in currents.split()]
    assert ("may be false" not in led_fault(log(AWAKE, *runs, OUT1_FLAGGED))) == is_reliable


def test_a_temperature_flag_needs_no_detection_mode(led_board):
    board = led_board("3240")
    bus = board.smbus()
    bus.write_byte_data(0x34, 0x77, 0x00)
    assert (bus.read_byte_data(0x34, 0x77), board.problems) == (0x00, [])
    board.overheat()
    bus.write_byte_data(0x34, 0x77, 0x00)
    assert bus.read_byte_data(0x34, 0x77) == 0x10
    assert [finding.rule for finding in board.problems] == ["led-fault"]


@pytest.mark.parametrize(("control", "is_reliable"), [("01", True), ("00", False)])
def test_flags_from_a_detection_in_shutdown_are_unreliable(log, control, is_reliable):
    path = log(f"W 34 7F 00|W 34 00 {control}|W 34 6E 01|W 34 71 03", OUT1_FLAGGED)
    assert ("may be false" not in led_fault(path)) == is_reliable


@pytest.mark.parametrize(
    ("addresses", "expected"), [("4B 4C 4D 4E 72", []), ("4B 72", ["detect-setup"])]
)
def test_a_dump_of_the_registers_may_skip_some_on_its_way_to_the_flags(log, addresses, expected):
    reads = [f"W 34 {address}|R 34 00" for address in addresses.split()]
    assert [f.rule for f in ledscope.check(log(AWAKE, *reads), chip="3240")] == expected
