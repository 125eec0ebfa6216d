"""The import path by which released programs catch this error."""

from ledscope.config import UnknownOptionError

__all__ = ["UnknownOptionError"]
