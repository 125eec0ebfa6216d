"""Tells apart variants: parts that share an address and most of a register map."""

from __future__ import annotations

from functools import lru_cache

from ledscope.core.chip import Chip
from ledscope.detect import thresholds as limit
from ledscope.detect.score import ChipScore


def best_matches(scores: list[ChipScore]) -> list[ChipScore]:
    """The parts that the traffic leaves open. There are none unless one is convincing.

    A `relative` counts only if no other part fits, and a `rare` part only if it beats the others.
    Of several that are left, the user's own definitions come first.
    """
    for relatives in (False, True):
        group = [score for score in scores if score.chip.relative == relatives]
        if any(s.is_convincing and (s.strength > 1 or not s.chip.rare) for s in group):
            remaining = unbeaten(group)
            common = [score for score in remaining if not score.chip.rare]
            own = [score for score in common if score.chip.is_users_own]
            return own or common or [max(remaining, key=lambda score: score.chip.outputs)]
    return []


def unbeaten(scores: list[ChipScore]) -> list[ChipScore]:
    """The convincing parts and their variants, less those that another beats."""
    convincing = [score for score in scores if score.is_convincing]
    group = [
        score
        for score in scores
        if score in convincing
        or (not score.is_foreign and any(_is_common_variant(score, c) for c in convincing))
    ]
    return [score for score in group if not any(_beats(other, score) for other in group)] or group


def _is_common_variant(one: ChipScore, other: ChipScore) -> bool:
    """Whether `one` is no rare part, and has its shutdown bit in the same register as `other`."""
    return not one.chip.rare and _shutdown_key(one.chip) == _shutdown_key(other.chip)


def _shutdown_key(chip: Chip) -> int | None:
    gate = chip.shutdown_term
    return None if gate is None else chip.locations[gate.signals[0]][0].key


def _beats(one: ChipScore, other: ChipScore) -> bool:
    """Whether something favours `one`, and nothing favours `other`."""
    are_unrelated = _shutdown_key(one.chip) != _shutdown_key(other.chip)
    if are_unrelated and (_fits_better(one, other) or _fits_better(other, one)):
        return _fits_better(one, other)
    if one is other or not _is_favoured(one, other) or _is_favoured(other, one):
        return False
    # Between two common parts, even a fill of the other's own registers leaves a doubt.
    return one.chip.rare or other.chip.rare or not _keys_only_in(other, one)


def _fits_better(one: ChipScore, other: ChipScore) -> bool:
    """Whether `one` has more kinds of sign or fewer misfits, and is no worse at either.

    With both equal, it does if more of the bursts are PWM to it.
    """
    gains = (one.strength - other.strength, other.misfits - one.misfits)
    return min(gains) >= 0 and (max(gains) > 0 or one.pwm_bursts > other.pwm_bursts)


def _is_favoured(one: ChipScore, other: ChipScore) -> bool:
    """Whether the traffic has anything that suits `one` and not `other`."""
    per_output = {block.name for block in one.chip.blocks if block.per_output}
    return (
        _uses_own_registers(one, other)
        or bool(one.pages.intersection(one.chip.page_numbers).difference(other.chip.page_numbers))
        or any(_has_its_shape(one, other, name) for name in per_output)
        or _takes_more_values(one, other)
        or (one.chip.outputs == 2 * other.chip.outputs and _has_unequal_sinks(other))
    )


def _pictures(score: ChipScore) -> list[dict[int, int]]:
    return score.pictures + [score.values]


def _keys_only_in(one: ChipScore, other: ChipScore) -> list[int]:
    """The keys that were given data, and that only `one` has a register for."""
    writable = one.chip.writable
    keys = [key for key in one.nonzero_keys if key in writable and key not in other.chip.registers]
    # A part that is known only from its drivers may well have more settings than they use.
    return keys if other.chip.documented else [key for key in keys if writable[key].output]


def _uses_own_registers(one: ChipScore, other: ChipScore) -> bool:
    keys = _keys_only_in(one, other)
    return any(
        values.get(key) and not _is_fill(one.chip, key, values)
        for values in _pictures(one)
        for key in keys
    )


def _is_fill(chip: Chip, key: int, values: dict[int, int]) -> bool:
    """Whether a key's neighbours have its value too. Such a loop says nothing of the holes."""
    block = chip.registers[key].block
    stride = 2 if block.width > 1 and block.latched_by is not None else 1  # low and high bytes
    same = 1
    for step in (stride, -stride):
        beside = key + step
        while values.get(beside) == values[key] and same < limit.MIN_FILL_OUTPUTS:
            same, beside = same + 1, beside + step
    return same >= limit.MIN_FILL_OUTPUTS


@lru_cache(maxsize=256)
def _block_keys(chip: Chip, name: str) -> set[int]:
    return {key for key, r in chip.registers.items() if r.block.name == name and not r.block.frame}


def _has_its_shape(one: ChipScore, other: ChipScore, name: str) -> bool:
    """Whether a block was written whole for `one`, with no data where only `other` has more."""
    own, others = _block_keys(one.chip, name), _block_keys(other.chip, name)
    extra = others - own
    if not extra or not own & others or any(map(other.values.get, extra)):
        return False
    if one.chip.matrix and one.frames < limit.MIN_FRAMES_FOR_SHAPE:
        return False
    # Zeros in the extra registers may be padding. Left out, they speak for `one`.
    all_left_out = extra.isdisjoint(other.values)
    some_left_out = not extra.issubset(other.values)
    for values in _pictures(one):
        if own.issubset(values) and not any(map(values.get, extra)):
            lit = {one.chip.registers[key].output for key in own if values[key]}
            if (
                all_left_out
                or len(lit) == one.chip.outputs
                or (some_left_out and not one.chip.rare)
            ):
                return True
    return False


def _takes_more_values(one: ChipScore, other: ChipScore) -> bool:
    """Whether a value was written that only `one` has a meaning for. All ones say nothing."""
    for key, values in other.illegal.items():
        register = one.chip.writable.get(key)
        takes_them = register is not None and register.output and key not in one.illegal
        if register and takes_them and values - {register.layout.stored}:
            return True
    are_alike = (
        one.chip.outputs == other.chip.outputs and one.chip.documented and other.chip.documented
    )
    return are_alike and _pwm_hz(one) is not None and _pwm_hz(other) is None


def _pwm_hz(score: ChipScore) -> float | None:
    chip = score.chip
    locations = [chip.locations[s][0] for s in (chip.frequency.signals if chip.frequency else ())]
    return chip.pwm_hz([field.code(score.values.get(key, 0)) for key, field in locations])


def _has_unequal_sinks(score: ChipScore) -> bool:
    """Whether most lit outputs have different PWM on their two sinks, which no driver sends."""
    chip = score.chip
    if len(chip.duty.words) < 2:
        return False
    # For each sink and each output, the locations of its PWM bytes
    sinks = [list(zip(*[chip.locations[signal] for signal in word])) for word in chip.duty.words]
    for values in _pictures(score):
        outputs = [
            [[values.get(location.key, 0) for location in word] for word in words]
            for words in zip(*sinks)
        ]
        lit = [words for words in outputs if any(map(any, words))]
        unequal = sum(words[0] != words[1] for words in lit)
        if unequal >= limit.MIN_UNEQUAL_OUTPUTS and 2 * unequal > len(lit):
            return True
    return False


def numbers_leds_differently(one: Chip, other: Chip) -> bool:
    """Whether some PWM register belongs to another output on the two parts."""
    return any(_labels(one, key) != _labels(other, key) for key in one.pwm_keys & other.pwm_keys)


def _labels(chip: Chip, key: int) -> list[str]:
    return [chip.output_labels[number - 1] for number in chip.registers[key].outputs]


def gives_other_currents(one: Chip, other: Chip) -> bool:
    """Whether the same bytes would give an output another share of I_MAX, or another I_MAX."""
    factors = [[term.factors for term in chip.peak] for chip in (one, other)]
    both_known = one.documented and other.documented
    return factors[0] != factors[1] or (both_known and one.imax_ma(1) != other.imax_ma(1))
