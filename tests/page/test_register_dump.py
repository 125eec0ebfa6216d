"""The registers in the report of a chip with several frames."""

import pytest

import ledscope

FIRST, SECOND = "A1A2A3A4", "B1B2B3B4"


@pytest.mark.parametrize(("frame", "shown", "hidden"), [(0, FIRST, SECOND), (1, SECOND, FIRST)])
def test_the_report_has_the_registers_of_the_frame_shown(log, frame, shown, hidden):
    path = log(
        f"W 74 FD 0B|W 74 01 {frame:02X}",
        "W 74 FD 00|W 74 24 A1 A2 A3 A4",
        "W 74 FD 01|W 74 24 B1 B2 B3 B4",
        "W 74 FD 0B|W 74 0A 01",
    )
    text = ledscope.report(path, chip="3731").upper()
    assert shown in text and hidden not in text
