"""A second, simple 3236A, which shares nothing with ledscope's."""


def averages_of_a_3236a(transfers):
    """Each output's share of I_MAX at power-on, and after each transfer."""
    held, live, seen = [0] * 300, [0] * 300, [[0] * 36]
    for transfer in transfers:
        for address, value in enumerate(transfer.data[1:], transfer.data[0]):
            held[address] = value
            if address == 0x25:
                live = held[:]
            elif address == 0x4F and value == 0:
                held, live = [0] * 300, [0] * 300
        on = held[0] & 1 and not held[0x4A] & 1
        seen.append(
            [
                on * (live[0x26 + n] & 1) / (1 + (live[0x26 + n] >> 1 & 3)) * live[1 + n] / 256
                for n in range(36)
            ]
        )
    return seen
