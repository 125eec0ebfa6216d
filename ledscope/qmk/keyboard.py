"""The files of a QMK keyboard, with those that it inherits from its parent folders."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import hjson

from ledscope.core.errors import LedscopeError
from ledscope.qmk.csource import Source
from ledscope.readers.common.text import decode

ROOT = "keyboards"  # the folder that QMK keeps them in
MAX_LEVELS = 5  # as in QMK's build
MAX_FILE_BYTES = 4 << 20
JSON_FILES = ("info.json", "keyboard.json")


class Keyboard:
    """One keyboard. `folders` run from its outermost parent down to its own."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise LedscopeError("It is not a folder. Give the one that has keyboard.json.")
        self.folders = _folders(folder.resolve())
        self.name = self._name_of(self.folders[-1])
        self.notes: list[str] = []  # doubts, for the comments of the project file
        self._check_is_one_keyboard()
        self._documents = [(self._name_of(p), self._json(p)) for p in self._existing(*JSON_FILES)]
        self._rules = "\n".join(
            re.sub("#.*", "", self._text(path)) for path in self._existing("rules.mk")
        )

    def _check_is_one_keyboard(self) -> None:
        own = self.folders[-1]
        if "keymaps" in [folder.name for folder in self.folders]:
            raise LedscopeError("It is a keymap's folder. Give the one that has keyboard.json.")
        if (own / "keyboard.json").is_file():
            return
        inner = [path for depth in (1, 2, 3) for path in own.glob("*/" * depth + "keyboard.json")]
        if names := sorted(path.parent.relative_to(own).as_posix() for path in inner):
            listed = ", ".join(names[:6] + ["…"] * (len(names) > 6))
            raise LedscopeError(f"It is not one keyboard. Give one of its folders: {listed}.")

    def _existing(self, *names: str) -> list[Path]:
        paths = (folder / name for folder in self.folders for name in names)
        return [path for path in paths if path.is_file()]

    def _name_of(self, path: Path) -> str:
        return path.relative_to(self.folders[0].parent).as_posix()

    def _text(self, path: Path) -> str:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise LedscopeError(f"{self._name_of(path)} is larger than {MAX_FILE_BYTES >> 20} MB.")
        return re.sub(r"\r\n?", "\n", decode(data)).replace("\xa0", " ").strip("\ufeff\x1a\0")

    def _json(self, path: Path) -> dict[str, Any]:
        """A JSON file, read as QMK reads it: with comments, and with commas or without."""
        try:
            document = hjson.loads(self._text(path))
        except IndexError:  # as hjson raises at the end of the text
            raise LedscopeError(f"{self._name_of(path)} ends inside a comment or text.") from None
        except (ValueError, OverflowError, RecursionError) as error:
            raise LedscopeError(f"{self._name_of(path)} is not valid JSON: {error}.") from None
        if not isinstance(document, dict):
            raise LedscopeError(f"{self._name_of(path)} is not a JSON object.")
        return document

    def settings(self, *keys: str) -> list[tuple[str, Any]]:
        """Each JSON file that has a value under these nested keys, with that value."""
        found = []
        for name, document in self._documents:
            value: Any = document
            for key in keys:
                value = value.get(key) if isinstance(value, dict) else None
            if value is not None:
                found.append((name, value))
        return found

    def setting(self, *keys: str) -> Any:
        """The value under these nested keys in the innermost JSON file that has one."""
        found = self.settings(*keys)
        return found[-1][1] if found else None

    def rule(self, name: str) -> str | None:
        """The last value that a rules.mk gives a variable."""
        values = re.findall(rf"^\s*{name}\s*:?=\s*(\S+)", self._rules, re.M)
        return str(values[-1]) if values else None

    def source(self, enabled: str = "") -> Source:
        """Its headers and C files in the order of QMK's build, given a macro that is defined."""
        source = Source(self._included, enabled)
        paths = [*self._existing("config.h"), *reversed(self._existing("post_config.h"))]
        paths += [folder / f"{folder.name}.h" for folder in self.folders]
        for folder in self.folders:
            paths += [path for path in sorted(folder.glob("*.c")) if self._may_be_built(path)]
        for path in filter(Path.is_file, paths):
            source.read(self._name_of(path), self._text(path))
        return source

    def _may_be_built(self, path: Path) -> bool:
        """A parent's other C files may be for its other keyboards."""
        is_listed = re.search(rf"(?<![\w.-]){re.escape(path.name)}\b", self._rules)
        return path.parent == self.folders[-1] or path.stem == path.parent.name or bool(is_listed)

    def _included(self, name: str, by: str) -> tuple[str, str] | None:
        """The name and text of an included file, if it is within the keyboard's folders."""
        for folder in ((self.folders[0].parent / by).parent, *reversed(self.folders)):
            path = Path(os.path.normpath(folder / name))
            if path.is_relative_to(self.folders[0]) and path.is_file():
                return self._name_of(path), self._text(path)
        return None


def _folders(own: Path) -> list[Path]:
    """The folders below QMK's root. Outside its tree, the parents that have a keyboard's files."""
    parents = list(own.parents)[:MAX_LEVELS]
    names = [parent.name for parent in parents]
    if ROOT in names:
        return [*reversed(parents[: names.index(ROOT)]), own]
    folders = [own]
    for parent in parents[: MAX_LEVELS - 1]:
        files = ("info.json", "config.h", "rules.mk", f"{parent.name}.c")
        if not any((parent / name).is_file() for name in files):
            break
        folders.insert(0, parent)
    return folders
