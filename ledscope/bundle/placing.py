"""Writes and removes bundles, touching only the files that a manifest lists as ours."""

from __future__ import annotations

import shutil
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ledscope.bundle.build import Files
from ledscope.core.errors import LedscopeError

MANIFEST = "ledscope-files.txt"
UNFINISHED = ".part"


def _manifest(paths: Iterable[str]) -> bytes:
    return "".join(f"{path}\n" for path in sorted(paths)).encode()


def _owned(folder: Path) -> set[str]:
    if not (folder / MANIFEST).is_file():
        return set()
    listed = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    return {path for path in listed if folder.resolve() in (folder / path).resolve().parents}


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(path.name + UNFINISHED)
    unfinished.write_bytes(data)
    unfinished.replace(path)


def _delete(folder: Path, paths: set[str]) -> None:
    for path in paths:
        (folder / path).unlink(missing_ok=True)
        (folder / (path + UNFINISHED)).unlink(missing_ok=True)
    parents = {folder / parent for path in paths for parent in Path(path).parents}
    for parent in sorted(parents, reverse=True):
        shutil.rmtree(parent / "__pycache__", ignore_errors=True)
        with suppress(OSError):  # it stays if anything else is in it
            parent.rmdir()


def place(bundles: dict[str, Files], destination: Path) -> None:
    """Stopped at any point, this leaves each bundle's old version or its new one working."""
    try:
        for name, files in bundles.items():
            folder = destination / name
            for path in set(files) - _owned(folder):
                if (folder / path).exists():
                    raise LedscopeError(
                        f"{folder / path} was not written by ledscope. Move it, or "
                        "choose another --dest."
                    )
        for name, files in bundles.items():
            folder = destination / name
            old = _owned(folder)
            _write(folder / MANIFEST, _manifest(old | set(files)))
            for path, data in files.items():
                _write(folder / path, data)
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
            _delete(folder, old - set(files))
            _write(folder / MANIFEST, _manifest(files))
    except OSError as error:
        raise LedscopeError(
            f"Cannot write {error.filename or destination}: {error.strerror}. Get the right "
            "to, or use --dest or --zip."
        ) from None


def remove(names: list[str], destination: Path) -> list[Path]:
    folders = [destination / name for name in names if _owned(destination / name)]
    for folder in folders:
        _delete(folder, _owned(folder))
        _delete(folder, {MANIFEST})
    return folders


def write_zip(bundles: dict[str, Files], path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, files in bundles.items():
            for member, data in {**files, MANIFEST: _manifest(files)}.items():
                entry = zipfile.ZipInfo(f"{name}/{member}")
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
