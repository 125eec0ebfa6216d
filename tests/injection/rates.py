"""How many injected bugs `check --strict --from-power-on` catches.

`python -m tests.injection.rates` prints the rates over all bugs, and `--missed` lists the rest.
"""

import argparse
import json
import random
import tempfile
from collections import Counter, namedtuple
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import ledscope
from ledscope.core.transfer import Shutdown
from ledscope.readers.buslog import log_line
from tests.injection import bugs
from tests.injection.drivers import ADDRESSES, Driver
from tests.injection.models import PARTS, Model
from tests.support import public_drivers
from tests.support.corpus import CORPUS
from tests.support.traffic import parse

DARK, MISPLACED = "a board that never lights", "a block in the wrong place"
NO_PICTURE, OTHER, HARMLESS = "no picture is left", "other light", "the same light"
MAX_TRANSFERS = 1800  # of a long animation
CHECKPOINTS = 24  # at which the model's pictures are compared
GENERATED_SEEDS = range(1000, 1003)  # for each part
FIRMWARE = {
    "3209_march.log": "3209",
    "3236a_blink.vcd": "3236A",
    "3731_gfx.log": "3731",
    "3731_swirl.log": "3731",
    "3741_swirl_buffered.log": "3741A",
    "3741_text.log": "3741A",
    "3743b_spi.vcd": "3743B",
}
# Their own bugs leave LEDs dark, or make them fail without any that is put in.
FAULTY = ("3236a_circuitpython", "3236a_melektron", "3236a_rust", "3238_zephyr", "3729_qmk")
# The drivers' harmless faults, which must not count as a catch
IGNORED = {"3741_combs": ["detect-setup"], "3743b_": ["reserved-bits"]}

Log = namedtuple("Log", "name part seed", defaults=[None])  # with a seed, it is generated
Result = namedtuple("Result", "log bug outcome rules status")


def healthy_logs():
    logs = [Log(f"firmware/{name}", part) for name, part in FIRMWARE.items()]
    for folder in ("drivers", "matrix"):
        for name, truth in json.loads((CORPUS / folder / "expected.json").read_text()).items():
            part = truth["chip"].replace("IS31FL", "").replace("IS32FL", "")
            if part in PARTS and not name.startswith(FAULTY):
                logs.append(Log(f"{folder}/{name}", part))
    return [*logs, Log("matrix/3731_populele.log", "3731")]


def generated_logs():
    logs = [Log(f"generated {p} {seed}", p, seed) for p in ADDRESSES for seed in GENERATED_SEEDS]
    return logs + [Log(name, part, 0) for name, (part, _) in public_drivers.RUNS.items()]


@cache
def traffic(log):
    if log.name in public_drivers.RUNS:
        return parse("|".join(public_drivers.run_of(log.name, log.seed)))
    if log.seed is not None:
        return Driver(log.part, log.seed).start_up().animate(3).items
    return list(ledscope.transfers(CORPUS / log.name))[:MAX_TRANSFERS]


@cache
def bugs_of(log):
    items = traffic(log)
    every = bugs.bugs(PARTS[log.part], items)
    return [bug for bug in every if bugs.apply(bug, items) != [[item] for item in items]]


def play(log, steps):
    """The traffic with the model's answers, whether anything lit, and the pictures on the way."""
    targets = {t.target for t in traffic(log) if not isinstance(t, Shutdown) and not t.refused}
    models = {target: Model(PARTS[log.part]) for target in sorted(targets)}
    sent, has_lit, pictures = [], False, []
    for line, step in enumerate(steps):
        for item in step:
            if isinstance(item, Shutdown):
                for model in models.values():
                    model.sdb = item.level
            elif item.kind == "R" and not item.refused:
                item = item._replace(data=models[item.target].read(len(item.data)))
            elif not item.refused:
                models[item.target].write(item.data)
            sent.append(item._replace(miso=None) if getattr(item, "miso", None) else item)
            has_lit = has_lit or any(model.picture() for model in models.values())
        if (len(steps) - 1 - line) % (len(steps) // CHECKPOINTS + 1) == 0:
            pictures.append([model.picture() for model in models.values()])
    return sent, has_lit, pictures


@cache
def healthy_pictures(log):
    return play(log, [[item] for item in traffic(log)])[2]


def has_picture(log, steps):
    """Whether any of the driver's statements that send PWM still has a value other than 0."""
    return any(
        any(item.data[statement.start + 1 :])
        for statement in bugs.statements(PARTS[log.part], traffic(log))
        if statement.block == "pwm"
        for line in statement.lines
        for item in steps[line]
    )


def outcome_of(log, bug):
    """The traffic with the bug in it, and what the model says of its light."""
    steps = bugs.apply(bug, traffic(log))
    sent, has_lit, pictures = play(log, steps)
    if not has_lit:
        return sent, NO_PICTURE if bug.kind in bugs.ERASING and not has_picture(
            log, steps
        ) else DARK
    if pictures == healthy_pictures(log):
        return sent, HARMLESS
    return sent, MISPLACED if misplaces_a_block(log, bug) else OTHER


def misplaces_a_block(log, bug):
    """Whether a bug moves what follows a page select, or half of a block or more."""
    if bug.kind not in bugs.MISPLACING:
        return False
    statement, part, items = bug.statement, PARTS[log.part], traffic(log)
    if statement.block == "select":
        return bug.kind in ("wrong page", "no page select")
    if statement.block not in ("pwm", "own"):
        return False
    written = {
        items[line].data[statement.start] + offset
        for line in statement.lines
        for offset in range(len(items[line].data) - statement.start - 1)
    }
    registers = part.pwm if statement.block == "pwm" else part.own
    return 2 * len(written) >= len({address for _, address in registers})


def verdict(log, items, **options):
    """The rules that fail the traffic under --strict; None if it gets no verdict."""
    ignore = next((rules for name, rules in IGNORED.items() if name in log.name), ())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bug.log"
        path.write_text("".join(log_line(item) + "\n" for item in items), encoding="utf-8")
        try:
            found = ledscope.check(path, from_power_on=True, ignore=ignore, **options)
        except ledscope.LedscopeError:
            return None
    return [finding.rule for finding in found if finding.severity != "note"]


def trial(log, number):
    """`status` is the exit status without --chip, which is tried only on a dark board."""
    bug = bugs_of(log)[number]
    sent, outcome = outcome_of(log, bug)
    rules = status = None
    if outcome != HARMLESS:
        rules = verdict(log, sent, chip=log.part)
    if outcome == DARK:
        unnamed = verdict(log, sent)
        status = 2 if unnamed is None else int(bool(unnamed))
    return Result(log.name, f"{bug.statement.name}: {bug.kind}", outcome, rules, status)


def trials(logs, sample=None, seed=0):
    """The log and number of every bug, or of a seeded sample."""
    every = [(log, number) for log in logs for number in range(len(bugs_of(log)))]
    return every if sample is None else random.Random(seed).sample(every, sample)


def is_missed(result):
    return result.outcome != HARMLESS and (result.rules == [] or result.status == 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generated", action="store_true", help="Use generated drivers' logs.")
    parser.add_argument("--sample", type=int, help="Try only this many bugs.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--missed", action="store_true", help="List the bugs that were not caught.")
    flags = parser.parse_args()
    chosen = generated_logs() if flags.generated else healthy_logs()
    logs, numbers = zip(*trials(chosen, flags.sample, flags.seed), strict=True)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(trial, logs, numbers, chunksize=16))
    for result in filter(is_missed, results) if flags.missed else ():
        print(*result, sep="\t")
    print(f"{len(results)} bugs in {len(set(logs))} logs")
    totals = Counter(result.outcome for result in results)
    caught = Counter(result.outcome for result in results if result.rules != [])
    for outcome in (DARK, MISPLACED, OTHER, NO_PICTURE):
        print(f"{outcome}: {caught[outcome]} of {totals[outcome]} caught")
    print(f"{HARMLESS}: {totals[HARMLESS]}")
    passing = sum(result.status == 0 for result in results)
    print(f"{DARK}, without --chip: {passing} of {totals[DARK]} get status 0")


if __name__ == "__main__":
    main()
