"""What a chip shows while it plays its frame pages by itself."""

from __future__ import annotations

from ledscope.core.device import Device
from ledscope.core.table import Animation


def movie_of(device: Device) -> dict[int, int | None]:
    """By key, the PWM of each LED in the frame pages being played: 0 if its gate is off.

    A gate that is not known makes the value negative. Empty if the chip plays nothing.
    """
    chip, setup, registers = device.chip, device.light.setup, device.registers
    fitted = [index for index in range(chip.outputs) if index not in device.unfitted]
    if chip.frames is None or not setup.fixed_duties or setup.outputs[fitted[0]].blockers:
        return {}
    running = {motion.name for motion in setup.outputs[fitted[0]].motions}
    player = next(each for each in chip.animations if each.frees and each.name in running)
    gates = [term for term in chip.peak if term.name in player.frees]
    from_first = chip.frames.first_gives_pwm and registers.code(chip.frames.first_gives_pwm)
    movie: dict[int, int | None] = {}
    for page in _pages_played(device, player, chip.frames.count):
        own = chip.locations_in_frame(page, page)[chip.pwm_signals[0]]
        locations = chip.locations_in_frame(page, 0 if from_first else page)
        for index in fitted:
            value = registers.live_value(locations[chip.pwm_signals[0]][index])
            for gate in gates:
                bit = locations[gate.name][index]
                held = registers.live_value(bit)
                if held is None:
                    value = value and -abs(value)
                elif not gate.factors[bit.field.code(held)]:
                    value = 0
            movie[own[index].key] = value
    return movie


def _pages_played(device: Device, player: Animation, count: int) -> list[int]:
    """All of them, unless the registers say which."""
    plays = player.plays
    signals = [plays.first, plays.count, plays.loops] if plays else []
    codes = [code for code in map(device.registers.code, signals) if code is not None]
    if len(codes) < 3 or not codes[1]:
        return list(range(count))
    first, played, loops = codes
    return [(first + step) % count for step in range(played + bool(loops))]
