"""Compiles a Matrix: the names of its rows, and which outputs each setting drives for how long."""

from __future__ import annotations

from typing import Any

from chipdefs import table
from chipdefs.chip import DefinitionError
from chipdefs.pages import Matrix, Scan
from chipdefs.regmap import RegisterMap, in_register


def compile_matrix(regmap: RegisterMap, matrix: Matrix) -> dict[str, Any]:
    """The fields of a Table that describe a matrix."""
    if not 0 <= matrix.rows * matrix.columns - regmap.chip.outputs < matrix.columns:
        raise DefinitionError(f"its Matrix does not have {regmap.chip.outputs} outputs")
    if bool(matrix.scanned_by) != bool(matrix.rows_scanned):
        raise DefinitionError("a Matrix takes `scanned_by` and `rows_scanned` together")
    if matrix.scanned_by and matrix.scans:
        raise DefinitionError("a Matrix takes `scanned_by` or `scans`, and not both")
    scans, duties = matrix.scans, matrix.scan_duty
    if matrix.scanned_by:
        scans, duties = _first_rows(regmap, matrix, matrix.scanned_by)
    regmap.check_lookup("`scan_duty`", [scan.signal for scan in scans], duties)
    return {
        "row_labels": _row_labels(matrix),
        "scans": [_compile_scan(regmap, matrix, scan) for scan in scans],
        "scan_duties": duties,
    }


def _row_labels(matrix: Matrix) -> list[str]:
    if not matrix.row_labels:
        return [matrix.row_name.format(row + 1) for row in range(matrix.rows)]
    if len(set(matrix.row_labels)) != matrix.rows:
        raise DefinitionError(f"`row_labels` needs {matrix.rows} different names")
    return list(matrix.row_labels)


def _first_rows(
    regmap: RegisterMap, matrix: Matrix, signal: str
) -> tuple[list[Scan], list[float | None]]:
    """The scan and its duties for a setting that scans the first n rows, each for 1/n."""
    counts = {code: n for code, n in enumerate(matrix.rows_scanned) if n is not None}
    scan = Scan(signal, {c: range(n) for c, n in counts.items()}, columns=matrix.columns_driven)
    duties = [
        matrix.scan_duty and counts.get(code) and matrix.scan_duty * matrix.rows / counts[code]
        for code in range(1 << regmap.signal(signal).field.bits)
    ]
    return [scan], duties


def _compile_scan(regmap: RegisterMap, matrix: Matrix, scan: Scan) -> table.Scan:
    carrier = regmap.signal(scan.signal)
    if len(carrier.outputs) < regmap.chip.outputs:
        with in_register(carrier.entry):
            raise DefinitionError(f"{scan.signal} sets the scan, so it must serve every output")
    codes = range(1 << carrier.field.bits)
    # Of several shapes, one that leaves rows out is no likelier than the others.
    scans_all = set(scan.rows.get(carrier.default, ())).issuperset(range(matrix.rows))
    return table.Scan(
        signal=scan.signal,
        rows=[scan.rows.get(code) for code in codes],
        columns=[scan.columns[c] if c < len(scan.columns) else matrix.columns for c in codes],
        presumed=carrier.default if scans_all or matrix.scanned_by else None,
    )
