"""Bus logs for the matrix drivers."""


def page(address, number):
    return f"W {address:02X} FE C5|W {address:02X} FD {number:02X}"


def burst(address, start, values, size=256):
    """In writes of up to `size` values."""
    values = list(values)
    return "|".join(
        f"W {address:02X} {start + at:02X} " + " ".join(f"{v:02X}" for v in values[at : at + size])
        for at in range(0, len(values), size)
    )


def ramp(count, seed=0):
    """No two neighbours alike, and none 0."""
    return [1 + (7 * n + seed) % 250 for n in range(count)]


def frame_3741(seed=0, first=0, lengths=(180, 171), size=256, values=None):
    values = values or ramp(351, seed)
    parts = values[: lengths[0]], values[180 : 180 + lengths[1]]
    return "|".join(
        f"{page(0x30, first + n)}|{burst(0x30, 0, part, size)}" for n, part in enumerate(parts)
    )


RESET_3741 = f"{page(0x30, 4)}|W 30 3F AE|{page(0x30, 4)}|W 30 01 FF|W 30 00 01"
ON_3741 = f"{RESET_3741}|{frame_3741(first=2, values=[255] * 351)}"
ON_3733 = (
    f"{page(0x50, 3)}|W 50 11|R 50 00|W 50 01 FF|W 50 00 01|{page(0x50, 0)}|"
    f"{burst(0x50, 0, [255] * 24)}"
)
ON_3743 = (
    f"{page(0x20, 2)}|W 20 2F AE|{page(0x20, 2)}|W 20 01 FF|W 20 00 01|{page(0x20, 1)}|"
    f"{burst(0x20, 1, [255] * 198)}"
)
ON_3743B = "S 52 2F AE|S 52 01 FF|S 52 00 09|S 51 01" + " FF" * 198
ON_3731 = (
    "W 74 FD 0B|W 74 0A 00|W 74 00 00 00|W 74 05 00 00|W 74 09 00|W 74 FD 00|"
    f"{burst(0x74, 0, [255] * 18 + [0] * 162)}|W 74 FD 0B|W 74 0A 01"
)
