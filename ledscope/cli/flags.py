"""The flags that the commands share, declared once and gathered into Options."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ledscope.cli.terminal import progress_bar
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.project.file import find_project
from ledscope.readers.sources import parse_rate
from ledscope.units import parse_time

Command = Callable[..., None]

CaptureArgument = Annotated[
    str, typer.Argument(metavar="CAPTURE", help="A capture in any format, or - for standard input.")
]
At = Annotated[
    str | None, typer.Option("--at", metavar="TIME", help="Such as 1.5ms. By default the end.")
]
DeviceFilter = Annotated[
    str | None,
    typer.Option("--device", metavar="CHIP", help="Only this chip: 3240, 0x35, cs2 or its name."),
]
Chipdefs = Annotated[
    list[Path] | None,
    typer.Option("--chipdef", metavar="FILE.py", help="Load a chip definition of your own."),
]


class TextOrJson(str, Enum):
    TEXT = "text"
    JSON = "json"


TextOrJsonFlag = Annotated[TextOrJson, typer.Option("--format")]


def _flag(name: str, kind: Any, metavar: str | None, text: str) -> inspect.Parameter:
    option = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text)
    return _parameter(name, Annotated[kind, option], False if kind is bool else None)


def _parameter(name: str, annotation: Any, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


TEXT, TEXTS = str | None, list[str] | None
BOARD = [
    _flag(
        "chip",
        TEXTS,
        "NAME[@ADDRESS]",
        "Such as 3236a, 3240@0x35 or 3265b@cs2. Repeatable. By default found from the traffic.",
    ),
    _flag(
        "riset",
        TEXTS,
        "[CHIP=]OHMS",
        "R_ISET, such as 3.3k or 0x3D=2k. Without it, currents are percentages of I_MAX.",
    ),
    _flag("from_power_on", bool, None, "The capture starts with every register at its default."),
    _flag("ignore", TEXTS, "RULE", "Leave a rule out. Repeatable."),
    _flag("level", TEXTS, "RULE=LEVEL", "Make a rule an error, warning or note. Repeatable."),
    _parameter("chipdef", Chipdefs),
]
READING = [
    _flag("expect", Path | None, "FILE", "The project file. By default the nearest ledscope.toml."),
    _flag("no_project", bool, None, "Do not look for ledscope.toml."),
    *(
        _flag(line, TEXT, "CHANNEL", f"The {line.upper()} channel: its name, else its number.")
        for line in ("scl", "sda", "sck", "mosi", "miso", "sdb")
    ),
    _flag("cs", TEXTS, "CHANNEL", "A chip select channel. Repeat it for cs2 and on."),
    _flag("spi_mode", int | None, "0..3", "By default found from the signals."),
    _flag("cs_active_high", bool, None, "Chip select is active when high."),
    _flag("lsb_first", bool, None, "SPI bytes are sent lowest bit first."),
    _flag(
        "spike_filter",
        TEXT,
        "TIME",
        "Drop pulses up to this long. By default 50ns on I2C, none on SPI.",
    ),
    _flag("sample_rate", TEXT, "RATE", "Such as 24MHz, for a file that does not state it."),
    _flag(
        "analyzer", TEXT, "NAME", "One analyzer of a Logic 2 table, or one bus of a kernel trace."
    ),
    _flag("radix", TEXT, "RADIX", "hex, decimal, binary or ascii, for a Saleae export."),
    _flag("address_bits", int | None, "7|8", "How a Logic 1 export shows addresses."),
]


def _options(given: dict[str, Any], capture: str | None) -> Options:
    given = {
        name: value for name, value in given.items() if value is not None and value is not False
    }
    if not given.pop("no_project", False) and "expect" not in given:
        given["expect"] = find_project(capture)
    if any("=" not in text for text in given.get("level", ())):
        raise LedscopeError("--level takes RULE=LEVEL, such as dark-output=error.")
    given["level"] = dict(text.split("=", 1) for text in given.get("level", ()))
    for name, parse in (("spike_filter", parse_time), ("sample_rate", parse_rate)):
        if name in given:
            given[name] = parse(given[name])
    return Options(**given)


def with_options(board: bool = True, streams_output: bool = False) -> Callable[[Command], Command]:
    """Give a command the shared flags in place of its `options` parameter."""
    shared = [*BOARD, *READING] if board else [BOARD[-1], *READING]

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]

        @wraps(command)
        def run(**arguments: Any) -> None:
            given = {parameter.name: arguments.pop(parameter.name) for parameter in shared}
            first = arguments[own[0].name]
            options = _options(given, first[0] if isinstance(first, list) else first)
            with progress_bar(streams_output) as progress:
                command(options=replace(options, progress=progress), **arguments)

        run.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        run.__annotations__ = {
            parameter.name: parameter.annotation for parameter in [*own, *shared]
        }
        return run

    return decorate
