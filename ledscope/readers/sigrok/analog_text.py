"""Finds the text that sigrok-cli prints amid its binary samples when an analog channel is on."""

from __future__ import annotations

import re

from ledscope.core.errors import LedscopeError
from ledscope.readers.common.text import quoted

VALUE = re.compile(rb": -?\d{1,9}\.?\d{0,20} \S{0,3}[VA](?: [A-Z]{2,4}){0,3}\r?\n")
NAME = re.compile(rb"\w{0,16}$")


def refuse_analog_text(samples: bytes) -> None:
    """Raise if the samples have a line such as "A0: 3.30 V DC" among them."""
    value = b"\n" in samples and b":" in samples and VALUE.search(samples)  # `in` is far quicker
    if value:
        name = NAME.search(samples[max(value.start() - 16, 0) : value.start()])
        line = ((name[0] if name else b"") + value[0]).decode("utf-8", "replace").strip()
        raise LedscopeError(
            f"The samples have text such as {quoted(line)} among them, which sigrok-cli prints for "
            "an analog channel. Turn the analog channels off: name only the logic ones, as in "
            "--channels D0,D1."
        )
