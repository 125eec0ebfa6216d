"""The list of formats names its readers as text, which no other check follows."""

from importlib import import_module

import pytest

from ledscope.readers.formats import FORMATS, supported_formats


@pytest.mark.parametrize("entry", FORMATS, ids=lambda entry: entry.reader)
def test_each_entry_has_a_reader_and_one_signature(entry):
    module, _, name = entry.reader.rpartition(".")
    assert callable(getattr(import_module(f"ledscope.readers.{module}"), name))
    signatures = [entry.magic, entry.zip_member, entry.line, entry.header, entry.hint]
    assert signatures.count(None) == len(signatures) - 1


def test_the_sentence_that_lists_them():
    assert supported_formats() == (
        "ledscope reads sigrok, Saleae, DSView and Kingst files and exports, VCD, CSV, Linux "
        "kernel traces, Zephyr and ESPHome logs, Bus Pirate transcripts, i2cset scripts and bus "
        "logs; and raw samples, with --sample-rate."
    )
