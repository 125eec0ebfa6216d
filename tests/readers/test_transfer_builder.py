"""TransferBuilder against a second implementation, which works from the whole list of bytes."""

import random

from ledscope.core.transfer import (
    HEADLESS,
    READ,
    SPI,
    UNFINISHED,
    WRITE,
    Transfer,
    TransferBuilder,
)


def expected(head, sent, partial, end):
    """`sent` has the value, the acknowledge and the MISO value of each byte."""
    nacks = [n for n, (_, acknowledged, _) in enumerate(sent, 1) if not acknowledged]
    returned = [miso for _, _, miso in sent]
    return head._replace(
        data=bytes(value for value, _, _ in sent),
        end=end,
        miso=bytes(returned) if head.kind == SPI and sent and None not in returned else None,
        refused=head.refused + (tuple(nacks) if head.kind == WRITE else ()),
        partial=head.partial or partial,
    )


def test_every_prefix_of_a_random_transfer():
    for seed in range(500):
        chance = random.Random(seed)
        kind = chance.choice([WRITE, READ, SPI])
        head = Transfer(kind, chance.randrange(128), b"", chance.choice([None, 0.5]))._replace(
            refused=() if kind == SPI else chance.choice([(), (0,)]),
            partial=chance.choice(["", HEADLESS]),
            channel=chance.choice(["", "ch1"]),
        )
        builder, sent = TransferBuilder(head), []
        for _ in range(chance.randrange(1, 9)):
            partial, end = chance.choice(["", UNFINISHED]), chance.choice([None, 0.75])
            assert builder.build(partial, end) == expected(head, sent, partial, end), seed
            if sent and chance.random() < 0.3:
                values = chance.randbytes(chance.randrange(4))
                builder.extend(values)
                sent += [(value, True, 0) for value in values]
            else:
                miso = chance.randrange(256) if chance.random() < 0.9 else None
                sent.append((chance.randrange(256), chance.random() < 0.7, miso))
                builder.add(*sent[-1])


def test_a_nack_that_is_told_after_its_byte_counts_once():
    builder = TransferBuilder(Transfer(WRITE, 0x3C, b""))
    builder.extend(b"\x01\x80")
    builder.refuse_last()
    builder.refuse_last()
    assert builder.build().refused == (2,)


def test_a_read_can_be_refused_only_at_its_address():
    builder = TransferBuilder(Transfer(READ, 0x3C, b""))
    builder.refuse_last()
    builder.add(7)
    builder.refuse_last()
    assert builder.build().refused == (0,)


def test_a_refused_address_replaces_other_nacks_and_missing_bytes():
    builder = TransferBuilder(Transfer(WRITE, 0x3C, b""))
    builder.add(1, acknowledged=False)
    builder.missing = 3
    assert builder.build().missing == 3
    builder.refuse_address()
    assert builder.build() == Transfer(WRITE, 0x3C, b"\x01", refused=(0,))
