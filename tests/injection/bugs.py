"""Puts one bug into a driver's log: one statement is changed, wherever it runs.

A statement is all the transfers that one line of a driver would send, such as every select of
page 1, or every single write to the PWM registers.
"""

from collections import defaultdict, namedtuple
from functools import partial

from ledscope.core.transfer import Shutdown
from tests.injection.models import LOCK, SELECT, Model

# `start` is the offset of the register address in a transfer; on SPI a command may come first.
Statement = namedtuple("Statement", "name block lines start")
Bug = namedtuple("Bug", "statement kind change")

# The bugs that send a block's data to other registers
MISPLACING = (
    "address + 1", "address - 1", "address in decimal", "decimal address as hex", "address 0",
    "no address", "address twice", "00h before the address", "wrong page", "no page select",
)  # fmt: skip
# Those that take a statement's data away, which may leave no picture in the log
ERASING = ("left out", "zeros", "no data", "byte too few")


def statements(part, items):
    """The statements of a healthy log, in the order in which they first run."""
    models, found = defaultdict(lambda: Model(part)), {}
    start = 0 if part.command is None else 1
    for line, item in enumerate(items):
        if isinstance(item, Shutdown):
            name, block = f"SDB {item.level}", None
        elif item.kind == "R" or item.refused or len(item.data) < start + 2:
            continue
        else:
            models[item.target].write(item.data)
            name, block = _name(
                part, models[item.target].page, item.data[start:], items[line + 1 :]
            )
        found.setdefault(name, Statement(name, block, [], start)).lines.append(line)
        if block in ("lock", "select"):
            every = f"every {block}"
            found.setdefault(every, Statement(every, block, [], start)).lines.append(line)
    return list(found.values())


def _name(part, page, data, later):
    if part.is_locked and data[0] == LOCK:
        return f"unlock for page {later[0].data[-1] if later else '?'}", "lock"
    if part.pages and data[0] == SELECT:
        return f"select of page {data[1]}", "select"
    block = part.block_of(page, data[0])
    where = "a frame page" if part.shown and page < 8 else f"page {page}"
    if block:
        return f"{'burst' if len(data) > 2 else 'write'} to {block} on {where}", block
    is_setting = not part.shown or page >= 8
    return (f"write to {data[0]:02X}h on {where}" if is_setting else f"write on {where}"), None


def bugs(part, items):
    """Every bug that can be put into a log."""
    for statement in statements(part, items):
        for kind, change in _changes(part, items, statement):
            yield Bug(statement, kind, change)


def _changes(part, items, statement):
    """Each kind of bug, with what it makes of one of the statement's items."""
    first, at = items[statement.lines[0]], statement.start
    yield "no page select" if statement.block == "select" else "left out", lambda item: []
    if isinstance(first, Shutdown):
        yield "inverted", lambda item: [item._replace(level=1 - item.level)]
        return
    origin = min(items[line].data[at] for line in statement.lines)
    for kind, edit in _edits(statement, first.data[at:], origin):
        yield kind, partial(_edited, edit, at)
    yield from _header_changes(part, first)
    if len(statement.lines) == 1:
        yield "moved to the start", None


def _edited(edit, at, item):
    data = edit(item.data[at], list(item.data[at + 1 :]))
    return [item._replace(data=item.data[:at] + bytes(each & 255 for each in data))]


def _edits(statement, first, origin):
    """The bugs in a write's own bytes, each as a function of its address and values."""
    shifts = {"address + 1": 1, "address - 1": -1}
    if statement.block in ("pwm", "own"):
        shifts["address 0"] = -origin
    if f"{origin:x}".isdigit():
        shifts["address in decimal"] = int(f"{origin:x}") - origin
    if origin < 100:
        shifts["decimal address as hex"] = int(str(origin), 16) - origin
    for kind, shift in shifts.items():
        yield kind, lambda a, values, shift=shift: [a + shift, *values]
    yield "byte too many", lambda a, values: [a, *values, 0]
    yield "byte too few", lambda a, values: [a, *values[:-1]]
    yield "no address", lambda a, values: values
    yield "address twice", lambda a, values: [a, a, *values]
    yield "00h before the address", lambda a, values: [0, a, *values]
    yield "zeros", lambda a, values: [a, *[0] * len(values)]
    if len(first) == 2:
        yield "address and value swapped", lambda a, values: [*values, a]
        yield "bit 0 inverted", lambda a, values: [a, values[0] ^ 1]
        yield "value shifted left", lambda a, values: [a, values[0] << 1]
    else:
        yield "no data", lambda a, values: [a]
        yield "32-byte buffer", lambda a, values: [a, *values[:31]]
        yield "address never advanced", lambda a, values: [first[0], *values]
    if statement.name.startswith("select"):
        page = first[1]
        for other in sorted({0, page + 1, page - 1, page + 2} - {page, -1}):
            yield "wrong page", lambda a, values, other=other: [a, other]


def _header_changes(part, first):
    """The bugs in the bus address, or in the first byte on SPI."""
    if first.kind == "W":
        yield "8-bit bus address", lambda item: [_unanswered(item, item.target << 1 & 0x7F)]
        yield "other strap", lambda item: [_unanswered(item, item.target ^ 1)]
        return
    yield "read bit set", lambda i: [i._replace(data=bytes([i.data[0] | 0x80]) + i.data[1:])]
    for other in sorted(set(part.pages) - {first.data[0] & 0x0F}):
        command = bytes([part.command | other])
        yield "wrong page", lambda i, command=command: [i._replace(data=command + i.data[1:])]


def _unanswered(item, target):
    return item._replace(target=target, data=b"", refused=(0,))


def apply(bug, items):
    """For each item of the healthy log, the items that take its place."""
    steps = [[item] for item in items]
    for line in bug.statement.lines:
        steps[line] = bug.change(items[line]) if bug.change else []
    if not bug.change:
        steps[0].insert(0, items[bug.statement.lines[0]]._replace(time=items[0].time))
    return steps
