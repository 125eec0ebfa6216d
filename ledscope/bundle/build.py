"""Builds each plugin's files: its adapter, the core that it imports, and the chip tables."""

from __future__ import annotations

import ast
import hashlib
from pathlib import Path

from ledscope.bundle.lowering import lower
from ledscope.core import table
from ledscope.core.chip import Chip

Files = dict[str, bytes]  # by relative path, in an order that is safe to write in

PACKAGE = Path(__file__).parent.parent
RUNTIME = ("core/*.py", "words/*.py", "rules/*.py", "detect/*.py", "hosts/*.py", "units.py")
# The adapters' own modules, which a bundle moves into its runtime's hosts package.
ADAPTER_HELPERS = ("annotator", "annotations", "sink", "picture_row", "lumissil_bubbles")
CATALOG = """from .core.chip import chips_from_text

TABLES = {tables!r}


def chips():
    return chips_from_text(TABLES)
"""


def _adapters_root() -> Path:
    """The folder that holds decoders/ and hla/: in the package in a wheel, else beside it."""
    inside = PACKAGE / "bundle" / "adapters"
    return inside if inside.is_dir() else PACKAGE.parent


def _sources(host: str) -> dict[str, Path]:
    """The source folder of each of a host's plugins, by the name that it is installed under."""
    if host == "saleae":
        return {"lumissil_hla": _adapters_root() / "hla"}
    return {
        folder.name: folder for folder in sorted((_adapters_root() / "decoders").glob("lumissil_*"))
    }


def folder_names(host: str) -> list[str]:
    return list(_sources(host))


def bundles(host: str, chips: list[Chip]) -> dict[str, Files]:
    """The files of each folder to install.

    The runtime's folder is named after its content. An install can then switch to it by
    replacing one file, and Logic 2, which does not reload modules, still picks it up.
    """
    runtime = _runtime(host, chips)
    name = "_ledscope_" + hashlib.sha256(b"".join(runtime.values())).hexdigest()[:10]
    built = {}
    for folder, source in _sources(host).items():
        files = {f"{name}/{path}": data for path, data in runtime.items()}
        entry_last = sorted(
            source.glob("*.*"), key=lambda path: path.name in ("__init__.py", "extension.json")
        )
        for path in entry_last:
            if path.suffix == ".py" and path.stem not in ADAPTER_HELPERS:
                files[path.name] = _lowered(path, name, level=0 if host == "saleae" else 1)
            elif path.suffix in (".json", ".md"):
                files[path.name] = path.read_bytes()
        built[folder] = files
    return built


def _runtime(host: str, chips: list[Chip]) -> Files:
    """The lowered copy of ledscope that a host's plugins import, with the chips' tables."""
    tables = table.as_text(chip.table for chip in chips)
    files = {"__init__.py": b"", "catalog.py": CATALOG.format(tables=tables).encode()}
    for path in sorted(path for pattern in RUNTIME for path in PACKAGE.glob(pattern)):
        inside = path.relative_to(PACKAGE)
        files[inside.as_posix()] = _lowered(path, "", level=len(inside.parts))
    for path in (path for folder in _sources(host).values() for path in folder.glob("*.py")):
        if path.stem in ADAPTER_HELPERS:
            files[f"hosts/{path.name}"] = _lowered(path, "", level=2)
    return files


def _lowered(path: Path, root: str, level: int) -> bytes:
    """A file's source for Python 3.4, with its imports of ledscope made relative.

    `ledscope` becomes `root`, `level` packages up.
    """
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            module = (
                f"ledscope.hosts.{node.module}" if node.module in ADAPTER_HELPERS else node.module
            )
            if module.split(".")[0] == "ledscope":
                node.module = module.replace("ledscope", root, 1).lstrip(".") or None
                node.level = level
    return lower(tree, path.name).encode()
