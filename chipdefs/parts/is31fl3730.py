"""IS31FL3730, driver of one or two matrices with one bit an LED. It runs from power-on.

Each column of the datasheet is a register, and here a row of the Matrix: M1-C1 to M2-C11.
"""

from construct import BitStruct, Flag, Padding

from chipdefs import (
    FAST_MODE,
    I2C,
    Animation,
    Chip,
    Choice,
    Duty,
    Factor,
    Gate,
    Matrix,
    Milliamps,
    Register,
    Reset,
    Scan,
    Share,
    Update,
    strapped,
    whole_byte,
)
from chipdefs.families.common import ENABLE
from chipdefs.families.matrix import bits

SHAPES = [(8, 8), (7, 9), (6, 10), (5, 11)]  # rows and columns, by ADM
MATRICES = {0: [1], 1: [2], 3: [1, 2]}  # by DM
COLUMNS = [(matrix, column) for matrix in (1, 2) for column in range(1, 12)]
DATA = bits("ON", range(8 * len(COLUMNS)), Flag, "LED on")  # Tables 4 and 5

CONFIGURATION = BitStruct(  # Table 3
    "SSD" / Choice(1, ["normal", "shutdown"]) * "Software shutdown",
    Padding(2),
    "DM" / Choice(2, {0: "matrix 1", 1: "matrix 2", 3: "both matrices"}) * "Matrices driven",
    "A_EN" / ENABLE * "Audio sets the current, in place of CS",
    "ADM" / Choice(2, [f"{rows}×{columns}" for rows, columns in SHAPES]) * "Rows × columns",
)
LIGHTING_EFFECT = BitStruct(  # Table 6
    Padding(1),
    "AGS" / Choice(3, [f"{db} dB" for db in (0, 3, 6, 9, 12, 15, 18, -6)]) * "Audio gain",
    "CS" / Milliamps(4, [*range(40, 80, 5), *range(5, 40, 5)]) * "Peak current",
)


def scan_duty(dm: int, rows: int, columns: int) -> float | None:
    """Matrix 1 is scanned by columns and matrix 2 by rows. Each line is lit for 32 µs of 33."""
    lines = sum({1: columns, 2: rows}[matrix] for matrix in MATRICES.get(dm, []))
    return 32 / 33 / lines if lines else None


MATRIX = Matrix(
    len(COLUMNS),
    8,
    size="128 (2 × 8 × 8)",
    row_labels=[f"M{matrix}-C{column}" for matrix, column in COLUMNS],
    column_name="R{}",
    scans=[
        Scan(
            "DM",
            {
                dm: [n for n, (matrix, _) in enumerate(COLUMNS) if matrix in driven]
                for dm, driven in MATRICES.items()
            },
        ),
        Scan(
            "ADM",
            {
                adm: [n for n, (_, column) in enumerate(COLUMNS) if column <= last]
                for adm, (_, last) in enumerate(SHAPES)
            },
            columns=[rows for rows, _ in SHAPES],
        ),
    ],
    scan_duty=[[scan_duty(dm, *shape) for shape in SHAPES] for dm in range(4)],
)

CHIP = Chip(
    name="IS31FL3730",
    source="Datasheet revision A",
    bus=I2C(strapped(0x60), FAST_MODE),
    outputs=8 * len(COLUMNS),
    matrix=MATRIX,
    registers=[  # Table 2
        Register(0x00, "Configuration", CONFIGURATION),
        Register(0x01, "Matrix 1 Data", DATA[:11], latched_by=0x0C),
        Update(0x0C, "Update Column", key=None),
        Register(0x0D, "Lighting Effect", LIGHTING_EFFECT),
        Register(0x0E, "Matrix 2 Data", DATA[11:], latched_by=0x0C),
        Register(0x19, "PWM", whole_byte("PWM", "Duty in 128ths; full from 80h"), default=0x80),
        Reset(0xFF, "Reset", key=None),
    ],
    peak=[Gate("SSD", open=0), Factor("CS")],
    duty=Duty([["ON"]]),
    dimmer=Share("PWM", of=128, limit=128),  # Table 7
    animations=[Animation("following audio", when={"A_EN": [1]}, times={}, frees=["CS"])],
)
