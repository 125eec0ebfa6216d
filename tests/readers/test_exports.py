"""Generated exports in each radix and layout, and traces that people have written in."""

from pathlib import Path

import pytest

import ledscope
from ledscope import LedscopeError
from tests.support.formats import story

TABLE = (Path(__file__).parent / "cases" / "pulseview_table.csv").read_text(encoding="utf-8")
WRITE = "i2c_write: i2c-1 #0 a=03c f=0000 l=2 [00-01]"
RADIXES = {
    "binary": "{:08b}".format,
    "octal": "{:03o}".format,
    "decimal": str,
    "ascii": lambda value: chr(value) if 33 <= value <= 126 else f"[{value:02X}]",
}


@pytest.mark.parametrize("radix", RADIXES)
def test_dsview_in_any_radix(paste, radix):
    shown = RADIXES[radix]
    spi = f"Id,Time[ns],1:SPI: MOSI transfer\n1,0.00,{shown(0x52)} {shown(0)} {shown(0x90)}\n"
    assert story(paste(spi)) == ["S 52 00 90"]
    cells = [f"Address write: {shown(0x78)}", f"Data write: {shown(1)}", f"Data write: {shown(16)}"]
    rows = "".join(f"{n},{n}.00,{cell}\n" for n, cell in enumerate(cells))
    assert story(paste("Id,Time[ns],1:I²C: Address/Data\n" + rows)) == ["W 3C 01 10"]


def test_dsview_digits_that_fit_two_radixes(paste):
    head = "Id,Time[ns],1:SPI: MOSI transfer\n1,0.00,"
    assert story(paste(head + "31 16")) == ["S 31 16"]
    assert story(paste(head + "31 16"), radix="decimal") == ["S 1F 10"]
    with pytest.raises(LedscopeError, match="decimal or octal"):
        story(paste(head + "122 200"))


def test_dsview_row_with_a_damaged_time(paste):
    with pytest.raises(LedscopeError, match=r"Line 2: .*not a time"):
        story(paste("Id,Time[ns],1:SPI: MOSI transfer\n1,n/a,1F 80\n2,5.00,37 00"))


def test_logic_1_with_every_printable_character(paste):
    names = {32: "' '", 44: "COMMA"}
    rows = [f"0.{n:06},I2C,{names.get(n, chr(n))} + ACK" for n in range(32, 127)]
    head = "Time [s], Analyzer Name, Decoded Protocol Result\n0.0,I2C,Setup Write to [x] + ACK\n"
    (transfer,) = ledscope.transfers(paste(head + "\n".join(rows)))
    assert transfer.data == bytes(range(32, 127))


@pytest.mark.parametrize("columns", [range(6), [5, 3, 2, 1, 0], [0, 1, 4, 5]])
@pytest.mark.parametrize("quote", ['"', ""])
def test_pulseviews_table_sorted_and_rearranged(paste, columns, quote):
    head, *rows = (line.strip('"').split('","') for line in TABLE.splitlines())
    rows.append(["110", "110.000 μs", "I²C", "Bits", "Data/address bit", "0"])
    lines = [",".join(quote + row[n] + quote for n in columns) for row in [head, *rows[::-1]]]
    (transfer,) = ledscope.transfers(paste("\n".join(lines)))
    assert (transfer.target, transfer.data, transfer.time) == (0x3C, b"\0\1", 100e-6)


def test_pulseviews_table_of_spi(paste):
    rows = [
        "24000024,1.000 s,SPI,MISO transfers,MISO transfer,00 04",
        "24000024,1.000 s,SPI,MOSI transfers,MOSI transfer,95 00",
        "24000030,1.000 s,SPI,MOSI data,MOSI data,95",
    ]
    path = paste("\n".join([TABLE.splitlines()[0], *rows]))
    assert story(path) == ["S 95 00 / 00 04"]
    assert next(ledscope.transfers(path)).time == pytest.approx(1.000001, abs=1e-8)


@pytest.mark.parametrize("remark", [" <<< update", "<- here", "  # wakes it", " wakes it", " (ok)"])
def test_a_remark_in_a_trace(paste, remark):
    text = f"{WRITE}{remark}\n{remark}\ni2c_result: i2c-1 n=1 ret=-121{remark}\n"
    assert story(paste(text)) == ["W 3C! 00 01"]


@pytest.mark.parametrize("tail", [f" {WRITE}", "-02]", " [02]", "\n02-03]"])
def test_what_is_no_remark(paste, tail):
    with pytest.raises(LedscopeError, match=r"Line \d"):
        story(paste(f"{WRITE}{tail}\n"))
