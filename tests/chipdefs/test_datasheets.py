"""Every figure here is typed from a datasheet."""

import pytest
from pytest import approx

import ledscope
from ledscope.words.accesses import value_text
from tests.support.traffic import chip

LIT = {
    "3208a": "W 6C 00 01|W 6C 14 10|W 6C 01 {pwm}|W 6C 13 00",
    "3236a": "W 3C 00 01|W 3C 26 01|W 3C 01 {pwm}|W 3C 25 00",
    "3236": "W 3C 00 01|W 3C 26 01|W 3C 01 {pwm}|W 3C 25 00",
    "3235a": "W 3C 00 01|W 3C 2A 01|W 3C 05 {pwm}|W 3C 25 00",
    "sn3218": "W 54 00 01|W 54 13 01|W 54 01 {pwm}|W 54 16 FF",
    "3238": "W 34 00 01|W 34 6E FF|W 34 4A FF FF|W 34 01 {pwm} 00 {pwm} 00|W 34 49 00",
    "3240": "W 34 00 01|W 34 6E FF|W 34 4B FF|W 34 03 {pwm} 00|W 34 49 00",
    "3265b": "S 00 01|S 1F {pwm}|S 37 00",
}
GAMMA_32 = (
    "0 1 2 4 6 10 13 18 22 28 33 39 46 53 61 69 78 86 96 106 116 126 138 149 161 "
    "173 186 199 212 226 240 255"
)
GAMMA_64 = (
    "0 1 2 3 4 5 6 7 8 10 12 14 16 18 20 22 24 26 29 32 35 38 41 44 47 50 53 57 "
    "61 65 69 73 77 81 85 89 94 "
    "99 104 109 114 119 124 129 134 140 146 152 158 164 170 176 182 188 195 202 "
    "209 216 223 230 237 244 251 255"
)


@pytest.fixture
def lit(log):
    """A chip with OUT1 on, after some more traffic."""

    def run(part, *more, pwm="FF", riset=()):
        path = log(LIT[part].format(pwm=pwm), *more)
        return ledscope.state(path, chip=part, riset=riset, from_power_on=True)[0]

    return run


@pytest.mark.parametrize(
    ("part", "riset", "milliamps", "within"),
    [
        *((part, "3.3k", 23, 0.05) for part in ("3208a", "3236a", "3236", "3235a", "sn3218")),
        *((part, "2k", 38, 0.05) for part in ("3208a", "3236a", "3235a")),
        ("3238", "6.8k", 22.4, 0.1),  # its own formula gives 22.498
        ("3238", "3.3k", 46.36, 0.005),
        ("3238", "2k", 76.5, 0.05),
        ("3240", "3.3k", 23.18, 0.005),
        ("3240", "2k", 38.25, 0.005),
        ("3265b", "20k", 20.4, 0.005),
        ("3265b", "6.8k", 60, 0.005),
    ],
)
def test_imax(lit, part, riset, milliamps, within):
    assert lit(part, riset=riset).imax_ma == approx(milliamps, abs=within)


@pytest.mark.parametrize("part", LIT)
def test_pwm_examples(lit, part):
    assert lit(part, pwm="B5").output(1).duty == (2**0 + 2**2 + 2**4 + 2**5 + 2**7) / 256
    assert lit(part, pwm="04").output(1).duty == 4 / 256


@pytest.mark.parametrize("part", ["3208a", "3236a"])
@pytest.mark.parametrize("table", [GAMMA_32, GAMMA_64])
def test_gamma_tables_step_through_their_duties(log, part, table):
    steps = [int(step) for step in table.split()]
    path = log(*(LIT[part].format(pwm=f"{step:02X}") for step in steps))
    commits = [
        e for e in ledscope.replay(path, chip=part, from_power_on=True) if e.kind == "commit"
    ]
    assert [commit.after.averages[0] * 256 for commit in commits] == steps


@pytest.mark.parametrize(
    ("part", "more", "peak"),
    [
        *(
            ("3208a", f"W 6C 14 {c}|W 6C 13 00", p)
            for c, p in [("10", 1), ("11", 11 / 12), ("12", 9 / 12), ("13", 7 / 12), ("0F", 0)]
        ),
        ("3208a", "W 6C 14 14|W 6C 13 00", None),
        ("3208a", "W 6C 26 01", 0),
        ("3208a", "W 6C 00 00", 0),
        *(
            ("3236a", f"W 3C 26 {c}|W 3C 25 00", p)
            for c, p in [("01", 1), ("03", 1 / 2), ("05", 1 / 3), ("07", 1 / 4), ("06", 0)]
        ),
        ("3236a", "W 3C 4A 01", 0),
        ("3236a", "SDB 0", 0),
        ("3235a", "W 3C 2A 05|W 3C 25 00", 1 / 3),
        ("3238", "", 255 / 256 * (255 + 255) / 512),
        ("3238", "W 34 6E 01|W 34 4A FF 00", 1 / 256 * (255 + 0) / (256 * 2)),
        ("3240", "W 34 6E 01", 1 / 256 * 255 / 256),
        ("3265b", "S 01 05", 5 / 32 * 255 / 256),
        ("3265b", "S 01 2F", 255 / 256),
        ("3265b", "S 01 1F", 31 / 32 * 255 / 256),
    ],
)
def test_peak(lit, part, more, peak):
    assert lit(part, more).output(1).peak == (peak if peak is None else approx(peak))


@pytest.mark.parametrize(
    ("part", "riset", "more", "first", "second", "within"),
    [
        ("3236a", "3.3k", "W 3C 26 03 01|W 3C 25 00", 11.5, 23, 0.05),
        ("3238", "4250", "W 34 4A 80 80 FF FF", 18, 36, 0.3),  # the resistors give I_MAX = 36 mA
        ("3240", "2125", "W 34 4B 80 FF", 18, 36, 0.3),
        ("3265b", "20k", "S 01 20 80 FF|S 36 00", 10, 20.4, 0.25),
        ("3265b", "20k", "S 00 21", 2.55, 2.55, 0.011),
        ("3265b", "6.8k", "S 00 21", 7.5, 7.5, 0.03),
    ],
)
def test_current_setting_examples(lit, part, riset, more, first, second, within):
    device = lit(part, more, riset=riset)
    assert [device.output(n).peak_ma for n in (1, 2)] == approx([first, second], abs=within)


@pytest.mark.parametrize(
    ("part", "riset", "full", "mixed", "milliamps"),
    [
        ("3238", "6.8k", "01 FF FF FF FF", "01 AA 77 AA 77", 22.4),
        ("3240", "3.3k", "03 FF FF", "03 AA 77", 23),
    ],
)
def test_16_and_8_bit_examples(lit, part, riset, full, mixed, milliamps):
    wide = lit(part, f"W 34 00 07|W 34 {full}|W 34 49 00", riset=riset).output(1)
    assert (wide.duty, wide.average_ma) == (65535 / 65536, approx(milliamps, abs=0.1))
    narrow = lit(part, f"W 34 {mixed}|W 34 49 00", riset=riset).output(1)
    assert (narrow.duty, narrow.average_ma) == (170 / 256, approx(170 / 256 * milliamps, abs=0.1))


@pytest.mark.parametrize(
    ("part", "register", "outputs", "milliamps"),
    [
        ("3236a", "W 3C 26" + " 01" * 36 + "|W 3C 25 00", 36, 828),
        ("3240", "W 34 4B" + " FF" * 34, 30, 690),
        ("3265b", "", 18, 367.2),
    ],
)
def test_current_rating_examples(lit, part, register, outputs, milliamps):
    device = lit(part, register, riset="20k" if part == "3265b" else "3.3k")
    assert len(device.outputs) == outputs
    assert sum(output.peak_ma for output in device.outputs) == approx(milliamps, rel=0.004)


@pytest.mark.parametrize(
    ("part", "more", "hz"),
    [
        ("3208a", "", 23000),
        ("3208a", "W 6C 27 01", 3450),
        ("3236a", "", 3000),
        ("3236a", "W 3C 4B 01", 22000),
        ("3235a", "W 3C 4B 01", 22000),
        ("3265b", "", 25000),
        ("3265b", "S 00 11", 200),
        ("sn3218", "", None),
    ],
)
def test_frequency(lit, part, more, hz):
    assert lit(part, more).light.setup.pwm_hz == hz


TABLE_4 = {
    "3238": [
        "62k 32k 16k 8k 4k 2k 1k 0.5k",
        "16k 8k 4k 2k 1k 0.5k 244 122",
        "4k 2k 1k 0.5k 244 122 NA NA",
        "244 122 NA NA NA NA NA NA",
    ],
    "3240": [
        "62k 32k 4k 2k 1k 0.5k 244 122",
        "16k 8k 1k 0.5k 244 122 NA NA",
        "4k 2k 244 122 NA NA NA NA",
        "244 122 NA NA NA NA NA NA",
    ],
}


@pytest.mark.parametrize("part", TABLE_4)
def test_frequency_tables(lit, part):
    for resolution, row in enumerate(TABLE_4[part]):
        found = [
            lit(part, f"W 34 00 {osc << 4 | resolution << 1 | 1:02X}").light.setup.pwm_hz
            for osc in range(8)
        ]
        assert found == [
            None if cell == "NA" else float(cell.replace("k", "e3")) for cell in row.split()
        ]


def test_3240_table_6(lit):
    lows = bytes.fromhex(
        "03 05 07 09 0B 0F 11 13 15 17 19 1B 1D 1F 21 27 29 2B 2D 2F 31 33 35 37 39 3D 3F 41 43 45"
    )
    scalings = bytes.fromhex(
        "4B 4C 4D 4E 4F 51 52 53 54 55 56 57 58 59 5A 5D 5E 5F 60 61 62 63 64 65 66 68 69 6A 6B 6C"
    )
    writes = [
        f"W 34 {low:02X} {n:02X} 01|W 34 {sl:02X} {n:02X}"
        for n, (low, sl) in enumerate(zip(lows, scalings, strict=True), 1)
    ]
    device = lit("3240", "W 34 00 07|W 34 6E 80", *writes, "W 34 49 00")
    assert [(o.duty * 65536, o.peak * 512) for o in device.outputs] == [
        (256 + n, n) for n in range(1, 31)
    ]


@pytest.mark.parametrize(
    ("part", "signal", "first", "bits"),
    [
        (
            "3240",
            "OS",
            0x72,
            "- 1 2 3 4 5 - 6 7 8 9 10 11 12 13 14 15 - - 16 17 18 19 20 21 22 23 "
            "24 25 - 26 27 28 29 30",
        ),
        ("3238", "OS", 0x72, " ".join(f"{n} -" for n in range(1, 19))),
        *(
            ("3265b", s, a, "1 2 3 - 4 5 6 - 7 8 9 - 10 11 12 - 13 14 15 - 16 17 18")
            for s, a in [("OP", 0x15), ("DP", 0x1A), ("BP", 0x31)]
        ),
        ("sn3218", "OUT", 0x13, "1 2 3 4 5 6 - - 7 8 9 10 11 12 - - 13 14 15 16 17 18"),
    ],
)
def test_bits_by_output(part, signal, first, bits):
    """`bits` runs from D0 of the first register up."""
    expected = [(first + n // 8, n % 8) for n, cell in enumerate(bits.split()) if cell != "-"]
    assert [(key, field.shift) for key, field in chip(part).locations[signal]] == expected


@pytest.mark.parametrize(
    ("part", "more", "outputs"),
    [
        ("3238", "W 34 78 20", range(1, 7)),
        ("3238", "W 34 78 40", range(7, 13)),
        ("3238", "W 34 78 80", range(13, 19)),
        ("3240", "W 34 78 20", range(1, 11)),
        ("3240", "W 34 78 40", range(11, 21)),
        ("3240", "W 34 78 80", range(21, 31)),
        ("3265b", "S 1B 14", [9, 10]),
    ],
)
def test_dc_mode(lit, part, more, outputs):
    assert [output.output for output in lit(part, more).outputs if output.duty == 1] == list(
        outputs
    )


def test_blinking(lit):
    fastest = lit("3265b", "S 31 01 00 00 00 00|S 37 00").output(1).blink
    slowest = lit("3265b", "S 31 01 00 00 FF FF|S 37 00").output(1).blink
    assert (fastest, 1 / slowest.hz, slowest.duty) == (
        (24, 0),
        approx(10.66, abs=0.01),
        approx(0.996, abs=0.0005),
    )
    assert lit("3265b", "S 31 01").output(1).blink is None


THERMAL = {"TROF": "100 %,75 %,55 %,30 %", "TS": "140 °C,120 °C,100 °C,90 °C"}
SPREAD = {
    "RNG": "±5 %,±15 %,±24 %,±34 %",
    "CLT": "1980 µs,1200 µs,820 µs,660 µs",
    "SSP": "disabled,enabled",
}
WIDE = {
    "PMS": "8-bit,10-bit,12-bit,16-bit",
    "OSDE": "disabled,disabled,detect shorts,detect opens",
    "PS1": "0°,180°",
}
MEANINGS = {
    "3238": {
        **THERMAL,
        **SPREAD,
        **WIDE,
        "OSC": "16 MHz,8 MHz,4 MHz,2 MHz,1 MHz,500 kHz,250 kHz,125 kHz",
    },
    "3240": {
        **THERMAL,
        **SPREAD,
        **WIDE,
        "OSC": "16 MHz,8 MHz,1 MHz,500 kHz,250 kHz,125 kHz,62 kHz,31 kHz",
    },
    "3265b": {
        **THERMAL,
        **SPREAD,
        "SYNC": "standalone,standalone,master,slave",
        "LGC": "1.4 V/0.4 V,2.4 V/0.6 V",
        "PS": "0°,180°",
    },
}


@pytest.mark.parametrize("part", MEANINGS)
def test_value_meanings(part):
    found = {
        s: ",".join(x.partition(" (")[0] for x in chip(part).locations[s][0].field.labels)
        for s in MEANINGS[part]
    }
    assert found == MEANINGS[part]


WIDE_BITS = {
    0x00: "- OSC OSC OSC - PMS PMS SSD",
    0x70: "PDE - PS6 PS5 PS4 PS3 PS2 PS1",
    0x71: "- - - - - - OSDE OSDE",
    0x77: "TROF TROF - T_Flag - - TS TS",
    0x78: "DCPWM3 DCPWM2 DCPWM1 SSP RNG RNG CLT CLT",
}
BITS = {
    "3238": WIDE_BITS,
    "3240": WIDE_BITS,
    "3265b": {
        0x00: "- LGC CM PFS - SYNC SYNC SSD",
        0x01: "- - GCC GCC GCC GCC GCC GCC",
        0x14: "- - - - - - ODF ODE",
        0x18: "TSDDE TRDE TSDF TF TROF TROF TS TS",
        0x19: "- - - SSP RNG RNG CLT CLT",
        0x1D: "- PS3 PS2 PS1 - - - PDE",
        0x1E: "- PS9 PS8 PS7 - PS6 PS5 PS4",
    },
}


@pytest.mark.parametrize("part", BITS)
def test_bit_positions(part):
    def names(address):
        fields = chip(part).registers[address].layout.fields
        return " ".join(
            next((f.name for f in fields if f.mask >> bit & 1), "-") for bit in range(7, -1, -1)
        )

    assert {address: names(address) for address in BITS[part]} == BITS[part]


def test_the_3238_names_both_readings_of_its_oscillator():
    assert "4 MHz (Zephyr: 1 MHz)" in value_text(chip("3238").registers[0], 0x21)


@pytest.mark.parametrize(
    ("part", "reset", "not_zero"),
    [
        ("3208a", "W 6C 2F 00", {}),
        ("3236a", "W 3C 4F 00", {}),
        ("3238", "W 34 7F 00", {}),
        ("3240", "W 34 7F 00", {}),
        ("sn3218", "W 54 17 5A", {}),
        ("3265b", "S 3F AE", {0x01: 0x3F, **dict.fromkeys(range(0x02, 0x14), 0xFF), 0x14: 0x03}),
    ],
)
def test_reset_and_defaults(lit, part, reset, not_zero):
    assert {
        address: value for address, value in enumerate(lit(part, reset).live) if value
    } == not_zero


@pytest.mark.parametrize(
    ("part", "prefix"),
    [("3208a", 0b11011), ("3236a", 0b01111), ("3238", 0b01101), ("3240", 0b01101)],
)
def test_address_straps(part, prefix):
    straps = {"GND": 0b00, "VCC": 0b11, "SCL": 0b01, "SDA": 0b10}
    assert dict(chip(part).straps) == {
        prefix << 2 | ad: f"AD to {pin}" for pin, ad in straps.items()
    }


I2C_TIMES = [
    "period",
    "bus_free",
    "start_hold",
    "start_setup",
    "stop_setup",
    "data_setup",
    "low",
    "high",
]
SPI_TIMES = ["period", "select_setup", "deselect", "select_hold", "high", "low"]


@pytest.mark.parametrize(
    ("part", "names", "nanoseconds"),
    [
        *(
            (part, I2C_TIMES, [2500, 1300, 600, 600, 600, 100, 1300, 700])
            for part in ("3208a", "3236a")
        ),
        *((part, I2C_TIMES, [1000, 500, 260, 260, 260, 50, 500, 260]) for part in ("3238", "3240")),
        ("3265b", SPI_TIMES, [1000 / 12, 34, 167, 34, 34, 34]),
    ],
)
def test_switching_characteristics(part, names, nanoseconds):
    assert [chip(part).limits[name] * 1e9 for name in names] == approx(nanoseconds)
