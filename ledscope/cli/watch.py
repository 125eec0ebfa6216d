"""`ledscope watch`: plays the LEDs in the terminal."""

import math
import re

import click

from ledscope.cli import flags
from ledscope.cli.playback import Playback
from ledscope.cli.redrawing import redrawing, window_size
from ledscope.cli.screen import Screen
from ledscope.cli.terminal import Notices, emit_all
from ledscope.cli.ticker import ticking
from ledscope.cli.verdict import finding_lines
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import wording

REDRAW_S = 1 / 30  # between one drawing and the next; frames that come sooner are dropped


@click.command()
@click.argument("capture")
@click.option("--speed", metavar="FACTOR", help="Such as 0.1 for slow motion, or 10. By default 1.")
@flags.device_flag
@flags.with_options(streams_output=True)
def watch(capture: str, options: Options, speed: str | None, device: str | None) -> None:
    """Play the LEDs in the terminal: a file at its own pace, or a live stream as it comes."""
    factor = 1.0 if speed is None else _parse_speed(speed)
    result = Replay(capture, options)
    result.config.check_selector(device)
    is_paced = speed is not None or not result.capture.live
    with redrawing() as show:
        playback = Playback(result, factor if is_paced and show else math.inf)
        screen = Screen(result, playback, device)
        if show:
            with ticking(lambda: show(screen.playing(window_size())), REDRAW_S):
                playback.run()
        else:
            playback.run()
    if not any(result.config.selects(device, each) for each in result.devices):
        raise LedscopeError(f"The capture has no traffic for {device}.")
    emit_all(screen.last(window_size()))
    Notices(result.notices).show()
    findings = [each for each in result.findings if result.config.selects(device, each.device)]
    emit_all([*finding_lines(findings), wording.tally(findings).capitalize() + "."])


def _parse_speed(text: str) -> float:
    match = re.fullmatch(r"\s*([0-9]{1,9}[.,]?[0-9]*|[.,][0-9]+)\s*[x×]?\s*", text.lower())
    factor = float(match[1].replace(",", ".")) if match else 0
    if not factor:
        raise LedscopeError(f"Cannot read the speed {text!r}. Write a factor, such as 0.5 or 10.")
    return factor
