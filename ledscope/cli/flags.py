"""The flags that the commands share, declared once and gathered into Options."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import fields, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ledscope.cli.terminal import progress_bar
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.project.file import LINES, find_project
from ledscope.units import parse_rate, parse_time

Command = Callable[..., None]
option = click.option

FILE = click.Path(path_type=Path)
at_flag = option("--at", metavar="TIME", help="Such as 1.5ms. By default the end.")
device_flag = option(
    "--device", metavar="CHIP", help="Only this chip: 3240, 0x35, cs2 or its name."
)
strict_flag = option("--strict", is_flag=True, help="Fail on warnings too.")
chipdef_flag = option(
    "--chipdef",
    multiple=True,
    type=FILE,
    metavar="FILE.py",
    help="Load a chip definition of your own.",
)

BOARD_FLAGS = [
    option(
        "--board",
        metavar="NAME[@ADDRESS]",
        help="A board that `ledscope boards` lists: its chip, and where its LEDs are.",
    ),
    option(
        "--chip",
        multiple=True,
        metavar="NAME[@ADDRESS]",
        help="Such as 3236a, 3240@0x35 or 3265b@cs2. Repeatable. By default "
        "found from the traffic.",
    ),
    option(
        "--riset",
        multiple=True,
        metavar="[CHIP=]OHMS",
        help="R_ISET, such as 3.3k or 0x3D=2k. Without it, a chip that has one gives "
        "percentages of I_MAX.",
    ),
    option(
        "--from-power-on",
        is_flag=True,
        help="The capture starts with every register at its default.",
    ),
    option(
        "--page",
        multiple=True,
        metavar="[CHIP=]N",
        help="The page of a matrix driver that is selected when the capture starts.",
    ),
    option(
        "--mux",
        multiple=True,
        metavar="ADDRESS|none",
        help="An I2C multiplexer that the chips are behind. By default found from the traffic.",
    ),
    option("--ignore", multiple=True, metavar="RULE", help="Leave a rule out. Repeatable."),
    option(
        "--level",
        multiple=True,
        metavar="RULE=LEVEL",
        help="Make a rule an error, warning or note. Repeatable.",
    ),
]
PROJECT_FLAGS = [
    chipdef_flag,
    option(
        "--expect",
        type=FILE,
        metavar="FILE",
        help="The project file. By default the nearest ledscope.toml.",
    ),
    option("--no-project", is_flag=True, help="Do not look for ledscope.toml."),
]
READING_FLAGS = [
    *(
        option(
            f"--{line}",
            metavar="CHANNEL",
            help=f"The {line.upper()} channel: its name, else its number.",
        )
        for line in LINES
    ),
    option(
        "--cs",
        multiple=True,
        metavar="CHANNEL",
        help="A chip select channel. Repeat it for cs2 and on.",
    ),
    option("--spi-mode", type=int, metavar="0..3", help="By default found from the signals."),
    option(
        "--cs-active-high/--cs-active-low", default=None, help="By default found from the signals."
    ),
    option("--lsb-first/--msb-first", default=None, help="The order of SPI bits."),
    option(
        "--spike-filter",
        metavar="TIME",
        help="Drop pulses up to this long. By default 50ns on I2C, none on SPI.",
    ),
    option(
        "--sample-rate",
        metavar="RATE",
        help="Such as 24MHz, for raw samples or a file that does not state it.",
    ),
    option("--sample-bytes", type=int, metavar="1|2|4|8", help="The size of a raw sample."),
    option(
        "--threshold",
        metavar="VOLTS",
        help="Such as 1.65, for a CSV of volts. By default found from the levels.",
    ),
    option(
        "--analyzer",
        metavar="NAME",
        help="One analyzer or bus, such as i2c-1, of a table, trace or log that has several.",
    ),
    option("--radix", metavar="RADIX", help="hex, decimal, binary or ascii, for a Saleae export."),
    option("--address-bits", type=int, metavar="7|8", help="How decoded text shows addresses."),
]


def format_flag(*names: str) -> Callable[[Command], Command]:
    """The --format flag, as the parameter `form`. The first name is the default."""
    return option(
        "--format", "form", type=click.Choice(names, case_sensitive=False), default=names[0]
    )


def _parse_volts(text: str) -> float:
    match = re.fullmatch(r"\s*(-?(?:[0-9]{1,4}[.,]?[0-9]*|[.,][0-9]+))\s*(m?)v?\s*", text.lower())
    if not match:
        raise LedscopeError(f"Cannot read the threshold {text!r}. Write it as 1.65 or 900mV.")
    return float(match[1].replace(",", ".")) / (1000 if match[2] else 1)


def _take_options(arguments: dict[str, Any]) -> Options:
    """Remove the shared flags from a command's arguments, and return them as Options."""
    given = {f.name: arguments.pop(f.name) for f in fields(Options) if f.name in arguments}
    if not arguments.pop("no_project") and given["expect"] is None:
        captures = arguments.get("captures") or [arguments.get("capture")]
        given["expect"] = find_project(captures[0])
    for name, parse in (
        ("spike_filter", parse_time),
        ("sample_rate", parse_rate),
        ("threshold", _parse_volts),
    ):
        if given.get(name) is not None:
            given[name] = parse(given[name])
    return Options(**given)


def with_options(
    board: bool = True, reading: bool = True, streams_output: bool = False
) -> Callable[[Command], Command]:
    """Give a command the shared flags, as its `options` parameter, and a progress bar.

    `board` are the flags that describe the chips, and `reading` those for reading a capture.
    `streams_output` says that it prints while it reads.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            options = _take_options(arguments)
            with progress_bar(streams_output) as progress:
                command(options=replace(options, progress=progress), **arguments)

        decorated: Command = run
        wanted = [*BOARD_FLAGS * board, *PROJECT_FLAGS, *READING_FLAGS * reading]
        for flag in reversed(wanted):
            decorated = flag(decorated)
        return decorated

    return decorate
