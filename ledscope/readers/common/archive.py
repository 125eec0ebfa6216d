"""Reads zip members as streams."""

from __future__ import annotations

import configparser
import json
import queue
import struct
import threading
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from ledscope.core.errors import LedscopeError

try:  # several times zlib's speed, but it has no wheel for some machines
    zlib: Any = import_module("isal.isal_zlib")
except ImportError:
    zlib = import_module("zlib")

T = TypeVar("T")

MAX_METADATA_BYTES = 16 << 20  # it is read whole
BLOCK_BYTES = 1 << 21
LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
MAGIC = b"PK\3\4"
MAX_MEMBERS = 1 << 20  # bounds the search of a zip that has no index


def damaged(cause: str) -> LedscopeError:
    """Return the error for a damaged file."""
    return LedscopeError(f"The file is damaged: {cause}. Save or copy it again.")


def cut_short() -> LedscopeError:
    """Return the error for a zip that has lost its end."""
    return damaged("it is a zip with no readable index, so it was probably cut short")


@contextmanager
def expecting_shape(member: str) -> Iterator[None]:
    """Turn whatever goes wrong in walking a member's structure into our own error."""
    try:
        yield
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        struct.error,
    ) as error:
        raise damaged(f"{member} is not laid out as expected ({error!r})") from None


class Archive:
    """A zip file, which may have been cut short."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_cut = False  # `members` are then those before the cut, the last perhaps in part
        try:
            with zipfile.ZipFile(path) as archive:
                self.members = {info.filename: info for info in archive.infolist()}
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError, struct.error):
            self.is_cut = True
            self.members = {info.filename: info for info in _walk(path)}

    def size(self, name: str) -> int:
        """Return a member's unpacked size in bytes."""
        return self._info(name).file_size

    def _info(self, name: str) -> zipfile.ZipInfo:
        if name not in self.members:
            raise damaged(f"its member {name!r} is missing")
        return self.members[name]

    def blocks(self, name: str, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """Yield a member's bytes. Its checksum is tested before the last block is given."""
        info = self._info(name)
        if info.flag_bits & 1 or info.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise LedscopeError(
                f"Its member {name!r} is encrypted, or compressed other than by deflate."
            )
        checksum = length = 0
        stated = (info.CRC, info.file_size)
        try:
            with self.path.open("rb") as file:
                for block in _inflate(file, info, size):
                    checksum, length = zlib.crc32(block, checksum), length + len(block)
                    if length >= info.file_size and (checksum, length) != stated:
                        break
                    yield block
        except (zlib.error, struct.error, OSError, OverflowError, ValueError):
            raise damaged(f"its member {name!r} cannot be unpacked") from None
        if (checksum, length) != stated:
            raise cut_short() if self.is_cut else damaged(f"its member {name!r} fails its checksum")

    def text(self, name: str) -> str:
        """Return a small member as text."""
        if self.size(name) > MAX_METADATA_BYTES:
            raise LedscopeError(
                f"Its {name} is larger than the limit of {MAX_METADATA_BYTES >> 20} MB."
            )
        return b"".join(self.blocks(name)).decode("utf-8-sig", "replace")

    def json(self, name: str) -> Any:
        """Return the value in a JSON member."""
        try:
            return json.loads(self.text(name))
        except (ValueError, RecursionError):
            raise damaged(f"{name} is not JSON") from None

    def ini(self, name: str, section: str) -> dict[str, str]:
        """Return one section of an INI member."""
        parser = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
        try:
            parser.read_string("\n".join(line.strip() for line in self.text(name).splitlines()))
            return dict(parser[section])
        except (configparser.Error, KeyError, AttributeError):
            raise damaged(f"{name} has no readable [{section}] section") from None


def _walk(path: Path) -> Iterator[zipfile.ZipInfo]:
    """Yield the members by their own headers, for a zip that has lost the index at its end."""
    with path.open("rb") as file:
        for _ in range(MAX_MEMBERS):
            offset, header = file.tell(), file.read(LOCAL_HEADER.size)
            if len(header) < LOCAL_HEADER.size or not header.startswith(MAGIC):
                return
            info = zipfile.ZipInfo()
            *facts, name_length, extra_length = LOCAL_HEADER.unpack(header)[1:]
            info.flag_bits, info.compress_type, info.CRC, info.compress_size, info.file_size = facts
            info.filename, info.header_offset = file.read(name_length).decode("latin-1"), offset
            yield info
            file.seek(extra_length + info.compress_size, 1)


def _inflate(file: BinaryIO, info: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
    """Yield a member's unpacked bytes, at most `size` at a time."""
    file.seek(info.header_offset)
    magic, *_, name_length, extra_length = LOCAL_HEADER.unpack(file.read(LOCAL_HEADER.size))
    if magic != MAGIC:
        raise ValueError
    file.seek(name_length + extra_length, 1)
    inflater = zlib.decompressobj(-15)
    left = info.compress_size
    while left and (packed := file.read(min(left, size if info.compress_type == 0 else 1 << 18))):
        left -= len(packed)
        if info.compress_type == zipfile.ZIP_STORED:
            yield packed
            continue
        while not inflater.eof and (block := inflater.decompress(packed, size)):
            packed = inflater.unconsumed_tail
            yield block


def prefetch(items: Iterator[T], depth: int = 1) -> Generator[T]:
    """Yield `items`, produced on another thread; zlib and numpy release the interpreter lock.

    The thread starts only once a second is asked for, since the first often answers a search.
    """
    yield from islice(items, 1)
    results: queue.Queue[list[T] | Exception] = queue.Queue(depth)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            for item in items:
                results.put([item])
                if abandoned.is_set():
                    return
            results.put([])
        except Exception as error:
            results.put(error)

    threading.Thread(target=produce, daemon=True).start()
    try:
        while result := results.get():
            if isinstance(result, Exception):
                raise result
            yield result[0]
    finally:
        abandoned.set()
        while not results.empty():  # frees a producer that is blocked in put
            results.get_nowait()
