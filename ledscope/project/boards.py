"""The boards that ship with ledscope. Each is a project file, whose first line says what it is."""

from __future__ import annotations

from pathlib import Path

from ledscope.core.errors import LedscopeError, suggestion
from ledscope.project.file import ChipEntry, read_project

FOLDER = Path(__file__).parent / "board_files"


def board_files() -> dict[str, Path]:
    """Each board's project file, by the board's name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def board_file(name: str) -> Path:
    files, wanted = board_files(), name.strip().lower()
    if wanted not in files:
        advice = "A file of your own goes with --expect." if wanted.endswith(".toml") else ""
        raise LedscopeError(f"There is no board {name!r}. {advice or suggestion(wanted, files)}")
    return files[wanted]


def read_board(board: str) -> list[ChipEntry]:
    """The chips of NAME, or of NAME@ADDRESS for a board whose address was changed."""
    name, at, route = board.partition("@")
    entries = list(read_project(board_file(name)).chips)
    if at:
        entries[0] = entries[0]._replace(spec=f"{entries[0].spec.partition('@')[0]}@{route}")
    return entries
