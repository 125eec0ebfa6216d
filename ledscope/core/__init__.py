"""What the chip does: bus bytes in, events out. It knows no rule and words no sentence.

Plugin hosts run this package on Python 3.4, after ledscope.bundle.lowering has removed
annotations, f-strings and NamedTuple. Do not rely on dict order, dataclasses or bytes.hex.
"""
