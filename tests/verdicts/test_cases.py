"""Traffic that is broken, late or shared, each beside a near miss. All of it is made up.

The first line of a case gives its command and the right result.
"""

from pathlib import Path

import pytest

import ledscope
from ledscope.testing import VirtualBoard
from tests.support.corpus import CAPTURES
from tests.support.run import cli
from tests.support.traffic import FIVE, RATE, samples
from tools.waveform import I2C_CHANNELS, write_sr

CASES = Path(__file__).parent / "cases"
ON = "W 3C 4F 00|W 3C 00 01|W 3C 4B 01|W 3C 26 01|W 3C 25 00"
WIDE = "W 34 7F 00|W 34 00 01|W 34 6E FF|W 34 4B FF"


@pytest.fixture
def case(log):
    """A case as it is, or with a text in it replaced."""

    def load(name, old="", new=""):
        text = (CASES / f"{name}.log").read_text(encoding="utf-8")
        assert old in text
        return log(text.replace("|", "").replace(old, new))

    return load


def problems(path, **options):
    return sorted({f.rule for f in ledscope.check(path, **options) if f.severity != "note"})


@pytest.mark.parametrize(
    ("name", "options", "expected", "old", "new", "then"),
    [
        ("16bit_values_in_8bit_mode", {}, ["pwm-overflow"], "34 00 01", "34 00 07", []),
        ("dc_mode_never_lit", {}, ["dark-output"], "78 E0", "78 00", []),
        ("dead_second_chip_passes", {}, ["nack"], "3F!", "48!", []),
        (
            "detection_in_shutdown",
            {"chip": "3240"},
            ["detect-setup"],
            "34 6E 01",
            "34 00 01\nW 34 6E 01",
            [],
        ),
        ("frames_sent_while_shut_down", {}, ["dark-output"], "3C 00 00", "3C 00 01", []),
        ("lost_to_reset_on_reinit", {}, [], "2.004000 W 3C 4B 01", "", ["lost-to-reset"]),
        (
            "miso_stuck_high_blames_leds",
            {"chip": "3265b"},
            [],
            "FF FF FF FF",
            "FF 01 00 00",
            ["led-fault"],
        ),
        (
            "mux_second_chip_never_woken",
            {"from_power_on": True},
            ["dark-output"],
            "70 02",
            "70 01",
            [],
        ),
        ("overrun_darkens", {}, ["dark-output"], "25" + " 00" * 12, "25 00", []),
        (
            "readback_mismatch_missed_after_read",
            {"chip": "3240"},
            ["readback-mismatch"],
            "R 34 00",
            "R 34 80",
            [],
        ),
        ("sdb_edge_keeps_pointer", {}, [], "SDB 0", "SDB 1", ["readback-mismatch"]),
        ("update_before_data", {}, ["never-latched"], "0.405500", "0.300000", []),
        ("short_frames_update_aa", {}, [], "25 AA", "25 00", []),
    ],
)
def test_findings(case, name, options, expected, old, new, then):
    assert problems(case(name), **options) == expected
    assert problems(case(name, old, new), **options) == then


@pytest.mark.parametrize(
    ("name", "options", "answer", "old", "new", "then"),
    [
        (
            "16bit_late_start_called_dark",
            {"chip": "3240"},
            "unknown: PMS is not in the capture and PWM is F000h",
            "00 F0",
            "80 00",
            "lit: ~",
        ),
        (
            "16bit_values_in_8bit_mode",
            {},
            "dark: PMS is 8-bit, so PWM_H = FFh is ignored",
            "03 00 FF",
            "03 00 00",
            "dark: PWM is 0,",
        ),
        (
            "brownout_nack_still_lit",
            {},
            "lit: ~56.2 %, presuming SDB, SSD, G_EN, OUT, SL: the chip did not answer for 401 ms",
            "W 3C!",
            "W 48!",
            "lit: 56.2 %",
        ),
        (
            "brownout_readback_still_lit",
            {},
            "dark: the update (49h) at 205.500 ms was ignored",
            "R 34",
            "R 48",
            "lit: 74.4 %",
        ),
        (
            "why_hides_ignored_update",
            {},
            "dark: the update (49h) at 2.800 ms was ignored, as the SDB pin was low",
            "SDB 0",
            "SDB 1",
            "lit: 49.6 %",
        ),
        (
            "why_pwm_0_plus_4",
            {},
            "dark: PWM 1024 overflows 10 bits",
            "00 03",
            "00 05",
            "lit: 24.8 %",
        ),
        (
            "update_presumed_to_latch_unmarked",
            {"chip": "3240"},
            "lit: ~49.6 %, presuming SDB, SSD",
            "0.001000 ",
            "0.000900 W 34 00 01\n",
            "lit: 49.6 %",
        ),
    ],
)
def test_why(case, name, options, answer, old, new, then):
    assert ledscope.why(case(name), 1, **options)[0].answer.startswith(answer)
    assert ledscope.why(case(name, old, new), 1, **options)[0].answer.startswith(then)


@pytest.mark.parametrize(
    ("traffic", "answer"),
    [
        ("W 3C 01 80!|W 3C 25 00", "dark: the write of 80h to PWM OUT1 (01h) at #6 was refused"),
        ("W 3C! 01 80|W 3C 25 00", "dark: the write of 80h to PWM OUT1 (01h) at #6 was refused"),
        ("W 3C 01 80|W 3C 25 00!", "dark: the update (25h) at #7 was refused"),
        (
            "W 3C!|W 3C 25 00",
            "dark: PWM is 0, never written since the reset at #1 (a transfer at #6",
        ),
        ("W 3C 01 80!|W 3C 01 00|W 3C 25 00", "dark: PWM is 0, written at #7"),
    ],
)
def test_why_leads_with_a_refusal(log, traffic, answer):
    assert ledscope.why(log(ON, traffic), 1)[0].answer.startswith(answer)


def test_a_chip_that_is_never_woken():
    (why,) = ledscope.why(CASES / "never_woken.sr", 1)
    assert why.device.label == "SN3218@0x54"
    assert "only if SSD was set before the capture" in why.answer
    assert "--from-power-on" in why.answer
    assert "dark-output" in problems(CASES / "never_woken.sr", from_power_on=True)


def test_a_hung_bus(tmp_path):
    (found,) = ledscope.check(CASES / "bus_hung.sr")
    assert (found.rule, found.message[:24]) == ("bus-fault", "SCL stays low for 100 ms")
    cut = samples("W 3C 4F 00|W 3C 00 01|W 3C 01 80")[:-500]
    assert problems(write_sr(tmp_path / "a.sr", [cut], RATE, I2C_CHANNELS)) == []


@pytest.mark.parametrize(
    ("name", "options", "same", "presumed"),
    [
        ("all_enabled_vs_all_disabled", {}, False, None),
        ("gcc_32_vs_63", {}, True, []),
        ("late_scaling_ff_vs_01", {"chip": "3240"}, False, None),
        ("unknown_called_different", {}, True, ["G_EN"]),
        ("wipe_direction", {"tolerance": "1ms"}, False, None),
        ("wipe_direction", {}, False, None),
    ],
)
def test_diff(name, options, same, presumed):
    a, b = (CASES / f"diff_{name}_{side}.log" for side in "ab")
    result = ledscope.diff(a, b, **options)
    assert (result.same, result.presumed if same else None) == (same, presumed)
    assert ledscope.diff(b, a, **options).same == same
    assert ledscope.diff(a, a, **options).same


def test_diff_near_misses(case, log):
    assert not ledscope.diff(
        case("diff_gcc_32_vs_63_a", "01 20", "01 1F"), case("diff_gcc_32_vs_63_b")
    ).same
    done = cli("diff", *[log("W 3C 00 01|W 3C 01 80")] * 2)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "Nothing could be compared.")


@pytest.mark.parametrize(
    ("name", "words", "old", "new"),
    [
        ("blink_duty_zero_meets_10ma", "on time of 0", "34 17", "34 17 80"),
        ("frame_rate_met_after_hang", "no frame in the last 5 s", "5.170500", "0.170600"),
    ],
)
def test_expectations_can_fail(case, name, words, old, new):
    project = CASES / f"{name}.toml"
    assert words in ledscope.check(case(name), expect=project)[0].message
    assert problems(case(name, old, new), expect=project) == []


@pytest.mark.parametrize(
    ("limit", "fails"),
    [
        ("{ max = 25 }", 1),
        ("[0, 1]", 1),
        ("{ min = 0 }", 1),
        ("[0.2, 60]", 1),
        ("[0.2, 1]", 0),
        ("{ max = 0.6 }", 0),
    ],
)
def test_a_limit_that_nothing_could_break(case, log, limit, fails):
    found = ledscope.check(
        case("duty_limit_in_percent"), expect=log(f"[[expect]]|output = 1|duty = {limit}")
    )
    assert ["no limit" in each.message for each in found] == [True] * fails


@pytest.mark.parametrize("form", ["text", "json", "junit"])
def test_a_pass_says_what_it_presumes(form):
    name = CASES / "expectation_met_on_presumption"
    flags = ["--expect", f"{name}.toml", "--format", form]
    assert "presuming G_EN, OUT, SL, SSD" in cli("check", f"{name}.log", *flags).stdout
    assert "presuming" not in cli("check", CASES / "duty_limit_in_percent.log", *flags).stdout


def test_a_named_chip_that_gets_nothing(case):
    name = "named_chip_without_traffic_passes"
    assert problems(case(name), expect=CASES / f"{name}.toml") == ["no-traffic"]
    assert problems(case(name, "48 00", "3F 00 01"), expect=CASES / f"{name}.toml") == []
    assert problems(case(name), chip=["3236a", "3240"]) == ["no-traffic"]


@pytest.mark.parametrize("name", ["eeprom_54h", "spi_flash", "ssd1306_contrast_1"])
def test_other_devices_get_no_verdict(name):
    with pytest.raises(ledscope.LedscopeError, match=r"no traffic for any.*pass --chip"):
        ledscope.check(CASES / f"foreign_{name}.log")


def test_doubt_at_one_address_does_not_stop_the_others(log):
    torn = (CASES / "3240_taken_for_3238.log").read_text(encoding="utf-8")
    for path in (CASES / "foreign_axp2101_aborts_run.log", log(torn, ON)):
        result = ledscope.replay(path).run()
        assert ([each.label for each in result.devices], result.findings) == (
            ["IS32FL3236A@0x3C"],
            [],
        )
        assert "--chip 3238@0x34" in result.notices[-1]


def test_a_3240_is_not_taken_for_a_3238(case):
    with pytest.raises(ledscope.LedscopeError, match="--chip 3240@0x34"):
        ledscope.state(case("3240_taken_for_3238"))
    (device,) = ledscope.state(case("3240_taken_for_3238", "34 4A FF", "48 4A FF"))
    assert device.chip.short == "3240"


def test_an_eight_bit_address():
    for name in ("shifted_address.log", "shifted_address.sr"):
        assert problems(CASES / name, chip="3236a") == ["wrong-address"]
        with pytest.raises(ledscope.LedscopeError, match="78h is the 8-bit form of 3Ch"):
            ledscope.check(CASES / name)
    for chip in ("3240@0x34", "3240", ()):
        with pytest.raises(ledscope.LedscopeError, match="no traffic") as error:
            ledscope.check(CASES / "foreign_mpu6050_wrong_address.log", chip=chip)
        assert "8-bit" not in str(error.value)


def test_totals(case):
    (summary,) = ledscope.replay(case("peak_total_zero_while_lit"), riset="3.3k").summaries
    assert summary.facts()["peak total current"] == "at least 68.9 mA"
    (summary,) = ledscope.replay(
        case("peak_total_zero_while_lit", "3C 00 00", "3C 4F 00")
    ).summaries
    assert summary.facts()["peak total current"] == "2.99 × I_MAX"
    result = ledscope.replay(case("negative_mean_after_mcu_reboot")).run()
    assert result.summaries[0].mean_total == pytest.approx((5 * 0.5 + 6 / 16) / 11, rel=0.01)
    assert "backwards" in " ".join(result.notices)


FRAMES = "|".join(f"0.0{n}0 W 3C 01 1{n}|0.0{n}1 W 3C 25 00" for n in (2, 4))


@pytest.mark.parametrize(
    ("traffic", "level"),
    [
        ("|".join(f"0.{n:02} W 3C!" for n in range(40)) + f"|{ON}", "note"),
        (f"W 3C!|W 3C!|W 3C|{ON}", "note"),
        (f"0.0 {ON}|{FRAMES}|0.060 W 3C!|0.0603 W 3C 01 16|0.061 W 3C 25 00", "note"),
        (f"0.0 {ON}|{FRAMES}|0.060 W 3C 01 16|W 3C!|0.061 W 3C 25 00", "note"),
        (f"{ON}|W 3C 01 16!|W 3C 01 16|W 3C 25 00", "note"),
        (f"0.0 {ON}|{FRAMES}|0.060 W 3C!|0.061 W 3C 25 00", "error"),
        (f"0.0 {ON}|{FRAMES}|0.060 W 3C 01 16|W 3C!|0.080 W 3C 01 18|W 3C 25 00", "error"),
        (f"0.0 {ON}|{FRAMES}|0.060 W 3C!|0.061 W 3C!|0.080 W 3C 01 18|W 3C 25 00", "error"),
        (f"{ON}|W 3C 01 16!|W 3C 01 18|W 3C 25 00", "error"),
        (f"{ON}|W 3C! 01 16|W 3C 02 18|W 3C 25 00", "error"),
        ("|".join(f"0.{n:02} W 3C!" for n in range(40)) + "|W 3C 01 10|W 3C 25 00", "error"),
    ],
)
def test_polling_and_retries_lose_nothing(log, traffic, level):
    assert [f.severity for f in ledscope.check(log(traffic)) if f.rule == "nack"] == [level]


@pytest.mark.parametrize("step", [1, 16])
def test_a_register_dump_is_fine(step):
    board = VirtualBoard("3240")
    bus = board.smbus()
    for address in range(0, 0x80, step):
        bus.read_i2c_block_data(0x34, address, step)
    assert board.problems == []
    bus.read_byte_data(0x34, 0x49)
    assert [each.rule for each in board.problems] == ["read-from-write-only"]


@pytest.mark.parametrize(
    "traffic",
    [
        f"W 34 00 07|{WIDE}|W 34 03 34 12|W 34 49 00",
        f"{WIDE}|W 34 00 07|W 34 03 34 12|W 34 49 00|W 34 00 00|W 34 00 01",
        f"{WIDE}|W 34 00 07|W 34 00|R 34 01|W 34 03 34 12|W 34 49 00",
    ],
)
def test_sixteen_bits_however_the_mode_was_lost(log, traffic):
    assert "pwm-overflow" in problems(log(traffic), chip="3240")


def test_a_last_frame_of_zeros_in_a_late_capture(log):
    assert problems(log("0.0 W 3C 01 00 00|1.0 W 48 00"), chip="3236a") == ["never-latched"]


def test_blinking_by_a_gate_is_no_dark_output(log):
    frames = [
        f"{n / 50:.2f} W 3C 4A 0{n // 10 % 2}|W 3C 01 {n + 1:02X}|W 3C 25 00" for n in range(60)
    ]
    assert problems(log(f"0.0 {ON}", *frames)) == []
    assert problems(log(f"0.0 {ON}", *frames[:20])) == ["dark-output"]


def test_no_figure_is_certain_across_a_gap(log):
    before = f"0.0 {ON}|W 3C 01 80|W 3C 25 00|# gap at 0.1: the buffer overran"
    assert "PWM" in ledscope.state(log(before))[0].output(1).presumed
    assert ledscope.state(log(before, ON))[0].output(1).presumed == ()


def test_a_read_back_can_show_that_a_silent_chip_kept_its_power(log):
    silent = f"0.0 {WIDE}|W 34 03 80|W 34 49 00|0.1 W 34!|0.5 W 34!|W 34 6E"
    assert ledscope.state(log(silent, "R 34 FF"), chip="3240")[0].output(1).presumed == ()
    assert ledscope.state(log(silent, "R 34 00"), chip="3240")[0].output(1).average == 0


@pytest.mark.parametrize("part", FIVE)
def test_the_healthy_samples_have_no_finding(part):
    assert ledscope.check(CAPTURES / f"{part.lower()}.sr") == []


@pytest.mark.parametrize(("limit", "failure"), [(30, "the board's total is 34.568"), (35, None)])
def test_the_whole_boards_current(log, limit, failure):
    both = [ON, ON.replace("3C", "3D"), "W 3C 01 80|W 3C 25 00|W 3D 01 80|W 3D 25 00|W 3D 4F 00"]
    project = log(f"[[expect]]|from = 0.001|board_ma = {{ max = {limit} }}")
    path = log("0.0 " + both[0], both[1], "0.002 " + both[2])
    found = ledscope.check(
        path, expect=project, riset=["0x3C=3.3k", "0x3D=1650"], ignore="over-current"
    )
    assert [failure in each.message for each in found] == [True] * bool(failure)


def test_small_things(log):
    path = log(WIDE, "W 34 70 81|W 34 78 20")
    assert ledscope.check(log(ON, "W 3C 00 81"), level="reserved-bits=error")[0].severity == "error"
    assert ledscope.why(log(ON), 1, device=0x3C)[0].device.target == 0x3C
    for mistake in ({"level": "nack"}, {"colour": 1}, {"mux": "0x3C"}):
        with pytest.raises(ledscope.LedscopeError):
            ledscope.check(path, **mistake)
    with pytest.raises(ledscope.LedscopeError, match=r"Did you mean IS31FL3208A\?"):
        ledscope.check(path, chip="3208")
    for name, value in (("DCPWM1", "'DC'"), ("DCPWM2", "'PWM'"), ("Global Current", 255)):
        project = log(f"[[expect]]|field = '{name}'|value = {value}")
        assert "expectation" not in problems(path, chip="3240", expect=project)
    shown = cli("state", path, "--chip", "3240", "--output", "2").stdout
    assert "OUT2" in shown and "OUT1" not in shown and "PDE enabled" in shown
    settings = ledscope.why(path, 1, chip="3240")[0].settings
    assert {"PDE (70h)": "enabled", "TROF (77h)": "100 %"}.items() <= {
        s.name: s.value for s in settings
    }.items()


def test_a_virtual_board_has_a_driver_that_never_updates():
    board = VirtualBoard("3236a")
    board.smbus().write_byte_data(0x3C, 0x01, 0x80)
    assert [each.rule for each in board.problems] == ["never-latched"]
