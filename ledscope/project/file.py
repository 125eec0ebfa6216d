"""Finds and reads a project file. docs/project-file.md is its reference."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from ledscope.core.errors import LedscopeError
from ledscope.project.expectation import KEYS, Expectation, read_expectations
from ledscope.project.names import OutputNames
from ledscope.project.section import Section
from ledscope.readers.common.text import decode
from ledscope.units import parse_time

NAME = "ledscope.toml"
VERSION = 1
MAX_FILE_BYTES = 4 << 20  # it is read whole
LINES = ("scl", "sda", "sck", "mosi", "miso", "sdb")
TOP_KEYS = (
    *("version", "from_power_on", "riset", "page", "mux", "board"),
    *("chip", "channels", "rules", "expect"),
)
CHIP_KEYS = (
    *("part", "address", "cs", "channel", "name", "riset", "page"),
    *("outputs", "rgb", "rgb_pattern", "pixels"),
)


class ChipEntry(NamedTuple):
    """One [[chip]] table. `spec` is as --chip takes it."""

    spec: str
    name: str | None
    riset: str | None
    page: int | None
    names: OutputNames
    layout: Section  # the table that has its pixels, if any does


class Project(NamedTuple):
    """All that a project file says. The defaults stand for no file."""

    from_power_on: bool = False
    riset: str | None = None
    chips: Sequence[ChipEntry] = ()
    channels: Mapping[str, Any] = MappingProxyType({})  # as ReadOptions names them
    levels: Mapping[str, str] = MappingProxyType({})
    expectations: Sequence[Expectation] = ()
    muxes: Sequence[str] = ()
    page: int | None = None
    board: str | None = None  # as --board


def find_project(capture: str | None) -> Path | None:
    """Return the nearest project file above the capture, else above the working directory.

    The search stops at a repository's root.
    """
    starts = [Path(capture).absolute().parent] if capture and capture != "-" else []
    for start in [*starts, Path.cwd()]:
        for folder in (start, *start.parents):
            if (folder / NAME).is_file():
                return folder / NAME
            if (folder / ".git").exists():
                break
    return None


def read_project(path: Path) -> Project:
    """Read and check a project file. Any error names it."""
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise LedscopeError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
        return _project(tomllib.loads(re.sub(r"\r\n?", "\n", decode(data))))
    except OSError as error:
        raise LedscopeError(f"{path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise LedscopeError(f"{path}: it is not valid TOML: {error}.") from None
    except LedscopeError as error:
        raise LedscopeError(f"{path}: {error}") from None


def _project(document: dict[str, Any]) -> Project:
    """Check a parsed file, and return what it says."""
    top = Section("top level", document, TOP_KEYS)
    if top.get("version", int) not in (None, VERSION):
        raise top.error(
            f"it is of version {document['version']}; this ledscope reads {VERSION}. Upgrade it."
        )
    rules = Section("[rules]", top.get("rules", dict) or {})
    muxes = top.get_list("mux", int, str) or []
    return Project(
        from_power_on=bool(top.get("from_power_on", bool)),
        riset=_text(top.get("riset", str, float)),
        chips=[_chip(section) for section in top.tables("chip", CHIP_KEYS)],
        channels=_channels(top.get("channels", dict) or {}),
        levels={rule: rules.get(rule, str) for rule in rules.table},
        expectations=[
            each for section in top.tables("expect", KEYS) for each in read_expectations(section)
        ],
        muxes=[_address(each) for each in muxes],
        page=top.get("page", int),
        board=top.get("board", str),
    )


def _address(value: object) -> str:
    """Return an address as a flag takes it, which for a number is in hex."""
    return hex(value) if isinstance(value, int) else str(value)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _channels(table: dict[str, Any]) -> dict[str, Any]:
    """Return the options that [channels] sets, by their names in ReadOptions."""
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
    """Return what a [[chip]] table says."""
    return ChipEntry(
        spec=_spec(section),
        name=section.get("name", str),
        riset=_text(section.get("riset", str, float)),
        page=section.get("page", int),
        names=OutputNames(section),
        layout=section,
    )


def _spec(section: Section) -> str:
    """Return a [[chip]] table's part and place as --chip takes them, such as 3236a@0x3c/1."""
    part = section.get("part", str, int)
    address, select = section.get("address", int, str), section.get("cs", int)
    if part is None:
        raise section.error("it needs a part. `ledscope chips` lists them.")
    if address is not None and select is not None:
        raise section.error("give address or cs, not both.")
    channel = section.get("channel", int, str)
    if address is None:
        if channel is not None:
            raise section.error("channel goes with an address.")
        return str(part) if select is None else f"{part}@cs{select}"
    place = _address(address) if channel is None else f"{_address(address)}/{channel}"
    return f"{part}@{place}" if place else str(part)
