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
UNFINISHED_SUFFIX = ".part"


def _manifest(paths: Iterable[str]) -> bytes:
    return "".join(f"{path}\n" for path in sorted(paths)).encode()


def _owned(folder: Path) -> set[str]:
    """The paths in a folder's manifest, apart from any that lead out of the folder."""
    if not (folder / MANIFEST).is_file():
        return set()
    listed = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    return {path for path in listed if folder.resolve() in (folder / path).resolve().parents}


def write_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a host never reads half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(path.name + UNFINISHED_SUFFIX)
    unfinished.write_bytes(data)
    unfinished.replace(path)


def _delete(folder: Path, paths: set[str]) -> None:
    """Delete these files of a folder, and the folders that this leaves empty."""
    for path in paths:
        (folder / path).unlink(missing_ok=True)
        (folder / (path + UNFINISHED_SUFFIX)).unlink(missing_ok=True)
    parents = {folder / parent for path in paths for parent in Path(path).parents}
    for parent in sorted(parents, reverse=True):
        shutil.rmtree(parent / "__pycache__", ignore_errors=True)
        with suppress(OSError):  # it stays if anything else is in it
            parent.rmdir()


def place(bundles: dict[str, Files], destination: Path) -> None:
    """Install each bundle in its own folder under `destination`.

    If this is stopped at any point, each bundle's old version or its new one still works.
    """
    try:
        for name, files in bundles.items():
            _refuse_foreign_files(destination / name, files)
        for name, files in bundles.items():
            _replace_bundle(destination / name, files)
    except OSError as error:
        raise LedscopeError(
            f"Cannot write {error.filename or destination}: {error.strerror}. Get the right "
            "to, or use --dest or --zip."
        ) from None


def _refuse_foreign_files(folder: Path, files: Files) -> None:
    """Raise LedscopeError if writing these files would replace one that is not ours."""
    for path in set(files) - _owned(folder):
        if (folder / path).exists():
            raise LedscopeError(
                f"{folder / path} was not written by ledscope. Move it, or choose another --dest."
            )


def _replace_bundle(folder: Path, files: Files) -> None:
    """Write the new files, then delete the old. The manifest lists both in between."""
    old = _owned(folder)
    write_file(folder / MANIFEST, _manifest(old | set(files)))
    for path, data in files.items():
        write_file(folder / path, data)
    shutil.rmtree(folder / "__pycache__", ignore_errors=True)
    _delete(folder, old - set(files))
    write_file(folder / MANIFEST, _manifest(files))


def remove(names: list[str], destination: Path) -> list[Path]:
    """Uninstall the bundles with these names, and return the folders that had one."""
    folders = [destination / name for name in names if _owned(destination / name)]
    for folder in folders:
        _delete(folder, _owned(folder))
        _delete(folder, {MANIFEST})
    return folders


def write_zip(bundles: dict[str, Files], path: Path) -> None:
    """Write the bundles, each with its manifest, to a zip file."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, files in bundles.items():
            for member, data in {**files, MANIFEST: _manifest(files)}.items():
                entry = zipfile.ZipInfo(f"{name}/{member}")
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
