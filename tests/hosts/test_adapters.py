"""What must hold across the hosts, and for packets that no stock decoder would send."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledscope
from tests.support import logic2, old_host
from tests.support.run import annotations
from tests.support.traffic import FIVE, bursts, chip, parse, save_sr

TRAFFIC = {
    "IS32FL3236A": "W 3C 4F 00|W 3C 00 81|W 3C 26 03 05|W 3D 01 10|W 3C 23 80 40 "
    "00 07|W 3C 01 80 40|W "
    "3C 25 01|W 3C 4C 00|R 3C 00",
    "IS32FL3240": "W 34 7F 00|W 34 00 03|W 34 6E 80|W 34 4F FF 55 FF|W 34 0B FF "
    "07|W 34 49 00|W 34 6E "
    "40|W 34 6E|R 34 41|W 34 71 03|W 34 72|R 34 02",
    "IS32FL3265B": "S 3F 00|S 3F AE|S 00 01|S 02 80 40|S 36 00|S 1F FF 80|S 37 00|S 1A "
    "01|S 95 00 / 00 04|S 15 01",
}


@pytest.mark.parametrize("part", TRAFFIC)
def test_sigrok_logic_2_and_replay_agree(installed, sigrok_cli, tmp_path, part):
    capture = save_sr(tmp_path / "a.sr", TRAFFIC[part])
    records = [
        ledscope.event_record(event)
        for _, events in list(ledscope.replay(capture, chip=part, riset="10k").steps())[:-1]
        for event in events
    ]
    expected = {
        "writes": [
            r["value"] for each in records if each["event"] == "write" for r in each["registers"]
        ],
        "changes": [
            f"{each['event'].capitalize()}: {each['text']}" for each in records if "outputs" in each
        ],
        "findings": [
            f"{each['severity'].capitalize()} {each['rule']}: {each['message']}"
            for each in records
            if "rule" in each
        ],
    }
    assert all(len(each) > 2 for each in expected.values())

    on_spi = chip(part).bus == "spi"
    stack = "spi:clk=SCK:mosi=MOSI:miso=MISO:cs=CS,lumissil_spi" if on_spi else "i2c,lumissil_i2c"
    drawn = annotations(capture, f"{stack}:chip={part}:riset=10k", installed["sigrok"])
    assert [a.text for a in drawn if a.row == "Commits"] == expected["changes"]
    assert [a.text for a in drawn if a.row == "Findings"] == expected["findings"]

    (analyzer,) = [
        c
        for label, c in logic2.load(installed["saleae"] / "lumissil_hla").items()
        if ("SPI" in label) == on_spi
    ]

    def shown(detail):
        return [
            f.data
            for f in logic2.run(
                analyzer,
                logic2.frames_of(parse(TRAFFIC[part])),
                chip=part,
                riset="10k",
                detail=detail,
            )
        ]

    assert [data["text"] for data in shown("commits only")] == expected["changes"]
    assert "; ".join(data["text"] for data in shown("findings only")) == "; ".join(
        expected["findings"]
    )
    writes = [
        data for data in shown("every register") if data["value"] and "(read)" not in data["text"]
    ]
    assert [int(data["value"][:2], 16) for data in writes] == expected["writes"]
    registers = [
        a.text for a in drawn if a.row == "Registers" and " = " in a.text and "(read)" not in a.text
    ]
    assert registers == [re.split("; (?=[A-Z])", data["text"])[0] for data in writes]


@pytest.fixture(scope="module")
def decoders(installed):
    return {bus: old_host.load(installed["sigrok"], bus) for bus in ("i2c", "spi")}


@pytest.mark.parametrize("part", FIVE)
@given(st.data())
def test_texts_shorten_and_python_output_is_whole(decoders, part, data):
    transfers = data.draw(bursts(chip(part)))
    decoder = old_host.run(decoders[chip(part).bus], old_host.packets_of(transfers), chip=part)
    by_longest = {}
    for _, forms in old_host.drawn(decoder):
        assert 2 <= len(forms) <= 10 and len(forms[-1]) <= 4
        assert [len(form) for form in forms] == sorted({len(form) for form in forms}, reverse=True)
        assert by_longest.setdefault(forms[0], forms) == forms
    written = [
        sent[1].values
        for _, _, output, sent in decoder.sent
        if output == "python" and sent[0] == "write"
    ]
    assert b"".join(written) == b"".join(transfer.data[1:] for transfer in transfers)


values = st.sampled_from([0, 1, 0x24, 0x25, 0x37, 0x1F, 0x68, 0x69, 0x78, 0x79, 0x95, 0xFF])
PACKETS = {
    "i2c": st.one_of(
        st.sampled_from(["START", "START REPEAT", "STOP", "ACK", "ACK", "NACK"]).map(
            lambda kind: [[kind, None]]
        ),
        values.map(lambda value: [["BITS", old_host.bits(value)]]),
        st.tuples(
            st.sampled_from(["ADDRESS WRITE", "ADDRESS READ", "DATA WRITE", "DATA READ"]), values
        ).map(lambda pair: [list(pair)]),
        st.sampled_from(["W 3C 01 80", "W 34 03", "R 34 00"]).map(
            lambda text: old_host.packets_of(parse(text))[:-1]
        ),
    ),
    "spi": st.one_of(
        st.tuples(
            st.just("CS-CHANGE"), st.sampled_from([None, 0, 1]), st.sampled_from([None, 0, 1])
        ),
        st.tuples(
            st.just("BITS"),
            st.sampled_from([None, old_host.bits(1), old_host.bits(1, 16)]),
            st.sampled_from([None, old_host.bits(1), old_host.bits(1, 7)]),
        ),
        st.tuples(
            st.just("DATA"), st.none() | values | values | st.just(0x1234), st.none() | values
        ),
        st.just(("TRANSFER", [], [])),
    ).map(lambda packet: [list(packet)]),
}


@pytest.mark.parametrize(
    ("bus", "part"),
    [("i2c", "3236a"), ("i2c", "3240"), ("i2c", "auto"), ("spi", "3265b"), ("spi", "auto")],
)
@given(st.data())
def test_packets_in_any_order(decoders, bus, part, data):
    packets = [
        packet
        for group in data.draw(st.lists(PACKETS[bus], min_size=10, max_size=80))
        for packet in group
    ]
    decoder = old_host.run(decoders[bus], packets, chip=part)
    decoder.end()
    assert all(start <= end for start, end, _, _ in decoder.sent)


def test_a_reused_decoder_starts_afresh(decoders):
    packets = old_host.packets_of(parse(TRAFFIC["IS32FL3236A"]))
    decoder = old_host.run(decoders["i2c"], packets, chip="3236a")
    first = old_host.drawn(decoder)
    decoder.reset()
    assert old_host.drawn(old_host.run(decoders["i2c"], packets, decoder, chip="3236a")) == first


def test_option_names_and_defaults_are_stable(decoders):
    assert {each["id"]: each["default"] for each in decoders["i2c"].options} == {
        "chip": "auto",
        "address": "",
        "riset": "",
        "start": "unknown",
        "page": "",
        "mux": "",
    }
