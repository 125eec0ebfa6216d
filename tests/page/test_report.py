"""The report, in a real headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import ledscope
from ledscope.page.render import render
from ledscope.readers.buslog import log_line
from tests.support.corpus import CAPTURES, CORPUS, needs_corpus
from tests.support.matrix import ON_3733, ON_3741, frame_3741
from tests.support.matrix import page as to_page
from tests.support.run import cli
from tools.loads import LOADS, traffic

RGB = (
    "0.001 W 3C 4F 00|W 3C 00 01|W 3C 26 01 01 01|0.002 W 3C 01 FF|0.003 W 3C 25 00|0.004 W 3C "
    "01 00 00 FF|0.005 W 3C 4C 00|0.006 W 3C 25 00"
)
# How many of the chart's pixels have the colour of the legend's "presumed"
PRESUMED_PIXELS = """() => {
    const wanted = getComputedStyle(document.querySelector('.swatch.presumed')).backgroundColor;
    const chart = document.querySelector('.chart');
    const copy = new OffscreenCanvas(chart.width, chart.height).getContext('2d');
    copy.drawImage(chart, 0, 0);
    const { data } = copy.getImageData(0, 0, chart.width, chart.height);
    let count = 0;
    for (let n = 0; n < data.length; n += 4)
        count += `rgb(${data[n]}, ${data[n + 1]}, ${data[n + 2]})` == wanted;
    return count;
}"""


@pytest.fixture(scope="module")
def browser(needs):
    program = needs(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, and holds it to no console output and no request but its own."""
    problems, pages = [], []

    def open_page(html, width=1100, **settings):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **settings)
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda problem: problems.append(str(problem)))
        page.on(
            "request", lambda request: request.url == path.as_uri() or problems.append(request.url)
        )
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert problems == []


def now(page):
    return page.inner_text(".now")


def chart_point(page, fraction):
    page.locator(".chart").scroll_into_view_if_needed()
    box = page.locator(".chart").bounding_box()
    return box["x"] + box["width"] * fraction, box["y"] + 100


def test_the_command_and_what_comes_first(show, tmp_path):
    assert (
        cli("report", CAPTURES / "fault_wrong_reset.sr", "-o", tmp_path / "out.html").returncode
        == 0
    )
    text = show((tmp_path / "out.html").read_text(encoding="utf-8")).inner_text("body")
    assert text.startswith("✕ Fail: 1 error")
    assert text.index("Reset is 4Fh") < text.index("IS32FL3236A@0x3C")


def test_clicking_keys_and_search_move_the_cursor(show, log):
    page = show(
        ledscope.report(
            log(RGB), expect=log("[[chip]]|part = '3236a'|riset = '3k3'|rgb = { eye = [1, 2, 3] }")
        )
    )

    def colour():
        return page.locator(".groups .bulb").evaluate(
            "bulb => getComputedStyle(bulb).backgroundColor"
        )

    assert colour() == "rgb(0, 0, 255)"
    page.click(".finding.error")
    assert (now(page), colour()) == ("5.000 ms, total 23 mA", "rgb(255, 0, 0)")
    assert page.locator(".cell.staged").all_inner_texts() == ["FF→00", "00→FF"]
    page.keyboard.press("ArrowRight")
    assert (now(page), page.locator(".cell.staged").count()) == ("6.000 ms, total 23 mA", 0)
    page.fill(".search", "pwm 255 STAGED")
    assert page.locator(".events tbody tr").count() == 2
    page.click(".events tbody tr")
    assert now(page) == "2.000 ms, total 0"


def test_scrubbing_zooming_and_playing(show, log):
    page = show(ledscope.report(log(RGB)))

    def dragged_across():
        page.mouse.move(*chart_point(page, 0.3))
        page.mouse.down()
        start = float(now(page).split()[0])
        page.mouse.move(*chart_point(page, 0.7), steps=4)
        page.mouse.up()
        return float(now(page).split()[0]) - start

    whole = dragged_across()
    assert whole == pytest.approx(0.4 * 5.15, rel=0.1)
    page.click("[data-action=zoom-in]")
    assert dragged_across() == pytest.approx(whole / 2, rel=0.02)
    page.keyboard.press("Home")
    page.click(".play")
    page.locator(".now", has_not_text="1.000 ms").wait_for()
    assert page.inner_text(".play") == "Pause"


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_unknown_presumed_and_dark_differ_at_phone_width(show, log, scheme):
    page = show(
        ledscope.report(log("W 3C 01 80 00|W 3C 25 00|W 3C 25 00|W 3C 25 00")),
        360,
        color_scheme=scheme,
    )
    looks = page.locator(".outputs .bulb").evaluate_all(
        "bulbs => bulbs.slice(0, 3).map(getComputedStyle).map(s => [s.borderStyle, "
        "s.backgroundImage != 'none'])"
    )
    assert looks == [["dotted", False], ["solid", False], ["solid", True]]
    colours = page.locator(".chart").evaluate(
        """canvas => {
            const { data } = canvas.getContext('2d').getImageData(220, 22, 24, 33);
            const pixels = new Uint32Array(data.buffer);
            return [0, 1, 2].map(row => new Set(pixels.slice(264 * row, 264 * row + 144)).size);
        }"""
    )
    assert colours == [1, 1, 2]  # only what is unknown is hatched
    assert page.evaluate(PRESUMED_PIXELS) > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text(show, log):
    attack = "</script><img src=x onerror=alert(1)>"
    project = log(f"[[chip]]|part = '3236a'|outputs = {{ 1 = '{attack}' }}")
    page = show(ledscope.report(log(RGB, name="<img src=x>{{7}}.log"), expect=project))
    assert page.locator("img").count() == 0
    assert page.inner_text("h1") == "<img src=x>{{7}}.log"
    assert attack in page.inner_text(".outputs")


def test_the_benchmark_capture_fits_and_is_not_thinned(show, log):
    html = ledscope.report(
        log(*(log_line(t._replace(time=t.time or 0)) for t in traffic(LOADS["busy"]))), riset="3.3k"
    )
    assert len(html.encode()) < 5_000_000
    page = show(html)
    assert page.locator(".thinned").count() == 0
    assert page.locator(".events tbody tr").count() <= 100
    assert page.inner_text(".count").endswith("of 8004")


def test_thinning_keeps_peaks_and_findings_and_says_so(show, log):
    frames = [
        f"{n / 100:.2f} W 3C 01 {255 if n == 333 else n % 7:02X}|W 3C 25 00" for n in range(1, 600)
    ]
    frames[400] += "|W 3C 4C 00"
    page = show(
        render(ledscope.replay(log("0.0 W 3C 4F 00|W 3C 00 01|W 3C 26 01", *frames)), max_steps=50)
    )
    assert "thinned" in page.inner_text(".thinned")
    assert page.inner_text(".top") == "99.6 %"
    page.click(".finding.error")
    assert now(page) == "4.010 s, total 0.781 %"


def test_a_matrix_is_a_grid_in_colour(show, log):
    project = log("[[chip]]|part = '3741'|rgb_pattern = { order = 'BGR' }")
    frames = [frame_3741(values=[0] * n + [255] + [0] * (350 - n)) for n in (0, 2)]
    page = show(
        ledscope.report(
            log(f"0.0 {ON_3741}", f"0.1 {frames[0]}", f"0.2 {frames[1]}"), expect=project
        )
    )
    assert (page.locator(".grid .led").count(), page.locator(".grid .lit").count()) == (117, 1)

    def colour():
        return page.locator(".grid .lit").evaluate("cell => cell.style.backgroundColor")

    last = colour()
    page.locator(".chart").press("ArrowLeft")
    assert (last, colour()) == ("rgb(255, 0, 0)", "rgb(0, 0, 255)")


def chart_texts(page):
    """All the text that the first chart draws."""
    return page.evaluate(
        """() => {
            const texts = [], canvas = CanvasRenderingContext2D.prototype, draw = canvas.fillText;
            canvas.fillText = function (text, ...rest) {
                texts.push(text);
                draw.call(this, text, ...rest);
            };
            window.dispatchEvent(new Event('resize'));
            return texts;
        }"""
    )


def board_leds(page):
    """The left, top, width and colour of each pixel of the board. Dark is no colour."""
    return page.locator(".board .led").evaluate_all(
        """leds => leds.map(led => {
            const { x, y, width } = led.getBoundingClientRect();
            return [x, y, width, led.style.backgroundColor];
        })"""
    )


TWO_CHIPS = """
[[chip]]
part = "3236a"
address = 0x3C
pixels = [
  { x = -1.5, y = 0, rgb = [3, 2, 1], name = "<b>eye</b>" },
  { x = 0.5, y = 2, output = 4, colour = "#00ff00" },
]
[[chip]]
part = "3236a"
address = 0x3D
pixels = [{ x = 4.5, y = 0, output = 1, colour = "red" }, { x = 4.5, y = 0, output = 2 }]
"""


def two_chips(log, times=(0.1, 0.2)):
    lines = [f"0.0 W {at} 4F 00|W {at} 00 01|W {at} 26 01 01 01 01" for at in ("3C", "3D")]
    lines += [f"{times[0]} W 3C 01 FF 00 00 FF|W 3C 25 00", f"{times[1]} W 3D 01 FF|W 3D 25 00"]
    return ledscope.report(log(*lines), expect=log(TWO_CHIPS))


def test_a_board_is_one_picture_in_its_own_shape_and_colours(show, log):
    page = show(two_chips(log), 360)
    assert page.locator(".board").count() == 1
    eye, below, left, right = leds = board_leds(page)
    assert [led[3] for led in leds] == ["rgb(0, 0, 255)", "rgb(0, 255, 0)", "rgb(255, 0, 0)", ""]
    across, down = below[0] - eye[0], below[1] - eye[1]
    assert across == pytest.approx(down, abs=0.5) and across > eye[2]
    assert left[0] - eye[0] == pytest.approx(3 * across, abs=2)
    assert left[1] == right[1] == eye[1] and left[0] + left[2] <= right[0]
    page.hover(".board .led")
    assert page.inner_text(".readout") == (
        "<b>eye</b> at -1.5,0 on 3236A@3C: OUT3 0, OUT2 0, OUT1 99.6 %"
    )
    assert page.locator(".outputs li").count() == 6
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(("times", "counts"), [((0.1, 0.2), [3, 2, 0]), ((0.1, 0.1), [3, 0])])
def test_a_board_steps_through_the_changes_of_all_its_chips(show, log, times, counts):
    page = show(two_chips(log, times))
    for action, wanted in (("previous", counts), ("next", counts[::-1])):
        seen = []
        for _ in range(12):
            seen.append(page.locator(".board .lit").count())
            page.click(f".layout [data-action={action}]")
        assert [count for count in dict.fromkeys(seen) if count in counts] == wanted


@needs_corpus
def test_the_word_on_a_real_board_is_legible(show):
    page = show(ledscope.report(CORPUS / "firmware/3741_text.log", board="adafruit-13x9"))
    page.click(".events tbody tr:has-text('839.507 ms')")
    cells = "".join(
        "#" if led[3] else "." for led in sorted(board_leds(page), key=lambda led: led[1::-1])
    )
    letter_d = ["####.", *["#...#"] * 5, "####."]  # in the 5 × 7 font of Adafruit GFX
    assert [cells[13 * row + 3 : 13 * row + 8] for row in range(1, 8)] == letter_d


def test_the_axis_reaches_a_peak_in_the_midst_of_a_frame(show, log):
    start = f"0.0 {ON_3733}|{to_page(0x50, 1)}"
    frames = "1.0 W 50 00 00|1.0001 W 50 01 80|3.0 W 50 00 80|3.0001 W 50 01 00"
    page = show(ledscope.report(log(start, frames), chip="3733"))
    peak = page.locator(".facts div", has_text="peak").locator("dd").inner_text()
    one_led = now(page).split("total ")[1]
    assert float(peak.split()[0]) == pytest.approx(2 * float(one_led.split()[0]), rel=0.01)
    assert any(peak.startswith(text) for text in chart_texts(page) if "%" in text)


@pytest.mark.parametrize(
    ("end", "tick", "cursor"),
    [(0.0009, "400 µs", "0.900 ms"), (0.09, "40 ms", "90.000 ms"), (9.00025, "4 s", "9.000250 s")],
)
def test_times_are_in_the_unit_that_suits(show, log, end, tick, cursor):
    page = show(ledscope.report(log(f"0.0 W 3C 4F 00|W 3C 00 01|{end} W 3C 25 00"), chip="3236a"))
    assert tick in chart_texts(page)
    assert now(page).startswith(f"{cursor},")


def test_nothing_is_marked_as_presumed_from_power_on(show, log):
    page = show(ledscope.report(log(RGB), from_power_on=True))
    assert page.evaluate(PRESUMED_PIXELS) == 0


def test_registers_have_their_meanings(show, log):
    page = show(ledscope.report(log("W 3C 00 01|W 3C 26 07|W 3C 4B 01|W 3C 25 00"), chip="3236a"))
    rows = {row.split("\t")[0]: row for row in page.locator(".registers tr").all_inner_texts()}
    assert "\t01\t" in rows["4Bh"] and rows["4Bh"].endswith("(OFS): 22 kHz")
    assert "1 × SL ×1/4, OUT on; 35 × not seen" in rows["26h-49h"]
    assert "PWM (01h-24h)" in page.inner_text(".unseen")
