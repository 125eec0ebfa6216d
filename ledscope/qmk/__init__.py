"""Makes a project file from a QMK keyboard's folder. docs/qmk.md says what is read."""

from __future__ import annotations

from pathlib import Path

from ledscope.core.chip import Chip
from ledscope.core.errors import LedscopeError
from ledscope.qmk.keyboard import Keyboard
from ledscope.qmk.positions import read_places
from ledscope.qmk.table import LedTable
from ledscope.qmk.writer import project_text


def project_from_qmk(folder: Path, chips: list[Chip]) -> str:
    """The text of a project file with the keyboard's chips and pixels.

    Raises LedscopeError where the files leave any of them in doubt.
    """
    try:
        keyboard = Keyboard(folder)
        table = LedTable(keyboard, chips)
        places = read_places(keyboard, table)
        return project_text(keyboard, table, places, chips)
    except LedscopeError as error:
        raise LedscopeError(f"{folder}: {error}") from None
    except OSError as error:
        raise LedscopeError(f"{error.filename or folder}: {error.strerror}.") from None
