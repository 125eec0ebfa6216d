"""Lists what programs can depend on, a fact a line.

A release's list is this file's output when run in a checkout of that release:
python tests/release/surface.py > tests/release/COMMIT/surface.txt
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path.cwd()))

import chipdefs.parts
import ledscope
from ledscope.options import Options
from ledscope.testing import VirtualBoard
from ledscope.testing.wires import HardwareWarning
from tests.support import logic2, old_host

LOG = str(Path(__file__).parent / "72c0404" / "bus.log")
CHIPS = ["3240@0x34", "3265b@cs2"]
SAMPLE = "captures/is32fl3236a.sr"
# A matrix driver that shows a frame and animates it, then traffic that draws findings and remarks.
MATRIX = """\
0.1 W 74 FD 00
W 74 00 FF
W 74 24 80
W 74 FD 0B
W 74 00 00 01
W 74 01 00
W 74 0A 01
W 74 09 10
W 74 0A
R 74 01
W 74
W 74 FD 0A
SDB 0
"""
DOCUMENTED = {  # of the classes that have more than their manual shows
    "Replay": "devices findings summaries notices passed",
    "Device": "label chip imax_ma page scan_duty outputs output written live",
    "Light": "duties averages",
    "Chip": "name",
}
# Within reach, but promised by no manual.
INTERNAL = re.compile(
    r"(class|tuple) \S+\.(Read|Write): (\d+ )?key"
    r"|(class|tuple) \S+\.Transfer: (\d+ )?channel"
    r"|option has_a_driver"
    r"|class chipdefs\.\w+\.(Animation|Frames|Lock|Matrix|Pages|PageSelect|Seconds)"  # their files
)


def run(*arguments):
    command = [sys.executable, "-m", "ledscope", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8").stdout


def call(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else position
        yield f"call {name}: {each.name} {where}"
        if each.default is not each.empty:
            yield f"call {name}: {each.name} is optional"


def shape(thing):
    kind = type(thing)
    path = f"{kind.__module__}.{kind.__name__}"
    names = DOCUMENTED.get(kind.__name__, "").split() or [n for n in dir(thing) if n[0] != "_"]
    yield from (f"class {path}: {name}" for name in names if hasattr(thing, name))
    yield from (f"tuple {path}: {n} {f}" for n, f in enumerate(getattr(thing, "_fields", ())))


def blinking():
    board = VirtualBoard("3265b")
    board.spidev().writebytes([0x31, 1, 0, 0, 0, 0, 0, 0])
    return board.output(1).blink


def python():
    for module in (ledscope, chipdefs):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"name {module.__name__}.{name}"
            if inspect.isclass(thing):
                yield f"class {thing.__module__}.{name}"
            if callable(thing) and not name.endswith("Error"):
                yield from call(f"{module.__name__}.{name}", thing)
    for part in pkgutil.iter_modules(chipdefs.parts.__path__):
        definition = importlib.import_module(f"chipdefs.parts.{part.name}").CHIP
        yield f"name chipdefs.parts.{part.name}.CHIP {definition.name}"
    yield from call("CHIP.build", definition.build)
    for kind in (Options, HardwareWarning):
        yield f"class {kind.__module__}.{kind.__name__}"
    yield from (f"option {field.name}" for field in dataclasses.fields(Options))
    replay = ledscope.replay(LOG, chip=CHIPS)
    events, (device, _) = list(replay), replay.devices
    (why,) = ledscope.why(SAMPLE, 1)
    unlike = ledscope.diff(SAMPLE, "captures/rgb_ring.sr")
    things = [replay, *events, device, device.chip, device.light, device.output(1), why]
    things += [why.chain[0], unlike, unlike.differences[0], *replay.summaries]
    things += [*ledscope.transfers(LOG), blinking()]
    for thing in things:
        yield from shape(thing)
    write = next(event for event in events if event.kind == "write")
    for method in (replay.passed, device.output, write.is_staged):
        yield from call(f"{type(method.__self__).__name__}.{method.__name__}", method)
    yield from call("VirtualBoard", VirtualBoard)
    board = VirtualBoard(*CHIPS)
    for thing in (board, board.smbus(), board.spidev(), board.busio_i2c()):
        kind = VirtualBoard if thing is board else type(thing).__base__  # bound to its board
        for name in (name for name in dir(thing) if name[0] != "_"):
            yield f"class {kind.__module__}.{kind.__name__}: {name}"
            if inspect.ismethod(getattr(thing, name)):
                yield from call(f"{kind.__name__}.{name}", getattr(thing, name))


def flags():
    from ledscope.cli.main import COMMANDS
    from ledscope.cli.main import ledscope as group

    for name in COMMANDS:
        for each in group.get_command(None, name).params:
            for flag in each.opts + each.secondary_opts:
                yield f"flag {name} {flag}" + " repeatable" * each.multiple
                yield from (f"flag {name} {flag} {c}" for c in getattr(each.type, "choices", ()))


def keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"json {path}.{key}"
            yield from keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from keys(path, item)


def json_of(log, chips):
    named = [word for chip in chips for word in ("--chip", chip)]
    for command in (["state", log], ["check", log, "none"], ["why", log, "1"]):
        yield from keys(command[0], json.loads(run(*command, *named, "--format", "json")))
    for record in map(json.loads, run("replay", log, *named, "--format", "jsonl").splitlines()):
        yield from keys(f"replay {record['event']}", record)


def output(folder):
    matrix = folder / "matrix.log"
    matrix.write_text(MATRIX, encoding="utf-8")
    yield from json_of(LOG, CHIPS)
    yield from json_of(str(matrix), ["3731"])
    yield from keys(
        "diff", json.loads(run("diff", SAMPLE, "captures/rgb_ring.sr", "--format=json"))
    )
    columns = run("replay", SAMPLE, "--format", "csv").splitlines()[0].split(",")
    yield from (f"csv {n} {column}" for n, column in enumerate(columns))
    listed = Path("docs/rules.md").read_text(encoding="utf-8").splitlines()
    for rule in (line.split("`")[1] for line in listed if line.startswith("| `")):
        ledscope.check(SAMPLE, ignore=rule)
        yield f"rule {rule}"


def plugins(folder):
    for host in ("sigrok", "saleae"):
        run("install", host, "--dest", str(folder))
    for bus in ("i2c", "spi"):
        sys.modules.pop(f"lumissil_{bus}", None)
        decoder = old_host.load(folder, bus)
        yield f"sigrok {decoder.id} takes {decoder.inputs} and gives {decoder.outputs}"
        for option in decoder.options:
            yield from (f"sigrok {bus} {option['id']} {v}" for v in option.get("values", ["text"]))
        yield from (f"sigrok {bus} class {n} {c[0]}" for n, c in enumerate(decoder.annotations))
        yield from (f"sigrok {bus} row {row[0]}" for row in decoder.annotation_rows)
    for label, analyzer in logic2.load(folder / "lumissil_hla").items():
        yield from (f"logic2 {label} frame {kind}" for kind in analyzer.result_types)
        for name, setting in vars(analyzer).items():
            if isinstance(setting, logic2.StringSetting):
                yield from (f"logic2 {label} {name} {c}" for c in setting.choices or ["text"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        facts = {*python(), *flags(), *output(Path(scratch)), *plugins(Path(scratch))}
    print("\n".join(sorted(fact for fact in facts if not INTERNAL.fullmatch(fact))))
