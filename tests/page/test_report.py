"""The report, in a real headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import ledscope
from ledscope.page.render import render
from ledscope.readers.buslog import log_line
from tests.support.corpus import CAPTURES
from tests.support.matrix import ON_3741, frame_3741
from tests.support.run import cli
from tools.benchmark import LOADS, traffic

RGB = (
    "0.001 W 3C 4F 00|W 3C 00 01|W 3C 26 01 01 01|0.002 W 3C 01 FF|0.003 W 3C 25 00|0.004 W 3C "
    "01 00 00 FF|0.005 W 3C 4C 00|0.006 W 3C 25 00"
)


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
    assert colours == [3, 1, 2]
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
    assert now(page) == "4010.000 ms, total 0.781 %"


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
