"""Finds and reads a project file. docs/project-file.md is its reference."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ledscope.core.errors import LedscopeError
from ledscope.project.expectation import KEYS, Expectation, read_expectations
from ledscope.project.names import Names
from ledscope.project.section import Section
from ledscope.readers.common.text import decode
from ledscope.units import parse_time

NAME = "ledscope.toml"
VERSION = 1
LARGEST = 4 << 20
LINES = ("scl", "sda", "sck", "mosi", "miso", "sdb")


@dataclass(frozen=True)
class ChipEntry:
    """One [[chip]] table. `spec` is as --chip takes it."""

    spec: str
    name: str | None
    riset: str | None
    page: int | None
    names: Names


@dataclass(frozen=True)
class Project:
    from_power_on: bool = False
    riset: str | None = None
    chips: list[ChipEntry] = field(default_factory=list)
    channels: dict[str, Any] = field(default_factory=dict)  # as ReadOptions names them
    levels: dict[str, str] = field(default_factory=dict)
    expectations: list[Expectation] = field(default_factory=list)
    muxes: list[str] = field(default_factory=list)
    page: int | None = None


def find_project(capture: str | None) -> Path | None:
    """The nearest one above the capture, else above the working directory."""
    starts = [Path(capture).absolute().parent] if capture and capture != "-" else []
    for start in [*starts, Path.cwd()]:
        for folder in (start, *start.parents):
            if (folder / NAME).is_file():
                return folder / NAME
            if (folder / ".git").exists():
                break
    return None


def read_project(path: Path) -> Project:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST + 1)
        if len(data) > LARGEST:
            raise LedscopeError(f"it is larger than the limit of {LARGEST >> 20} MB.")
        return _project(tomllib.loads(re.sub(r"\r\n?", "\n", decode(data))))
    except OSError as error:
        raise LedscopeError(f"{path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise LedscopeError(f"{path}: it is not valid TOML: {error}.") from None
    except LedscopeError as error:
        raise LedscopeError(f"{path}: {error}") from None


def _project(document: dict[str, Any]) -> Project:
    keys = (
        "version",
        "from_power_on",
        "riset",
        "page",
        "mux",
        "chip",
        "channels",
        "rules",
        "expect",
    )
    top = Section("top level", document, keys)
    if top.get("version", int) not in (None, VERSION):
        raise top.error(
            f"it is of version {document['version']}; this ledscope reads {VERSION}. Upgrade it."
        )
    rules = Section("[rules]", top.get("rules", dict) or {})
    mux = top.get("mux", int, str, list)
    muxes = mux if isinstance(mux, list) else [] if mux is None else [mux]
    return Project(
        bool(top.get("from_power_on", bool)),
        _text(top.get("riset", str, float)),
        [
            _chip(section)
            for section in top.each(
                "chip",
                (
                    "part",
                    "address",
                    "cs",
                    "channel",
                    "name",
                    "riset",
                    "page",
                    "outputs",
                    "rgb",
                    "rgb_pattern",
                ),
            )
        ],
        _channels(top.get("channels", dict) or {}),
        {rule: rules.get(rule, str) for rule in rules.table},
        [each for section in top.each("expect", KEYS) for each in read_expectations(section)],
        [hex(each) if isinstance(each, int) else str(each) for each in muxes],
        top.get("page", int),
    )


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _channels(table: dict[str, Any]) -> dict[str, Any]:
    typed = {"spi_mode": int, "cs_active_high": bool, "lsb_first": bool}
    section = Section("[channels]", table, (*LINES, "cs", "spike_filter", *typed))
    selects, spike = section.get("cs", str, int, list), section.get("spike_filter", str, float)
    found = {
        **{line: _text(section.get(line, str, int)) for line in LINES},
        **{key: section.get(key, kind) for key, kind in typed.items()},
        "cs": [str(each) for each in selects] if isinstance(selects, list) else _text(selects),
        "spike_filter": None if spike is None else parse_time(spike),
    }
    return {key: value for key, value in found.items() if value is not None}


def _chip(section: Section) -> ChipEntry:
    spec, address, select = (
        section.get("part", str, int),
        section.get("address", int, str),
        section.get("cs", int),
    )
    if spec is None:
        raise section.error("it needs a part. `ledscope chips` lists them.")
    if address is not None and select is not None:
        raise section.error("give address or cs, not both.")
    target = (
        f"cs{select}"
        if select is not None
        else hex(address)
        if isinstance(address, int)
        else address
    )
    channel = section.get("channel", int, str)
    if channel is not None and address is None:
        raise section.error("channel goes with an address.")
    target = target if channel is None else f"{target}/{channel}"
    return ChipEntry(
        f"{spec}@{target}" if target else str(spec),
        section.get("name", str),
        _text(section.get("riset", str, float)),
        section.get("page", int),
        Names(section),
    )
