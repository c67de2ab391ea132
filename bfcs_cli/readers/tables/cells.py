"""Cells of text to numbers.

A run of cells is one `bytes` in which each cell ends with a newline. Arrow parses it as a single
column, so the time depends on the size of a table and not on its shape.
"""

import math
import re
from collections.abc import Iterable
from itertools import filterfalse
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bfcs_cli.errors import DataError
from bfcs_cli.readers.lines import decoded
from bfcs_cli.readers.matrix import MISSING_CODE, widened
from bfcs_cli.support.arrays import Array, Floats

END = b"\n"
_GAP_SPELLINGS = ("", ".", "-", "NA", "N/A", "#N/A", "#NA", "<NA>", "NaN", "NULL", "None")
GAPS = frozenset(gap.upper() for gap in _GAP_SPELLINGS) | {"–", "—"}
_NUMBER = re.compile(r"[-+−]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+−]?[0-9]+)?")
_PLAIN = str.maketrans(",−", ".-")
_CALL = re.compile(r"[A-Za-z]{1,2}|[A-Za-z0-9.][/|][A-Za-z0-9.]|[A-Za-z][: ][A-Za-z]|--|\?\??")
SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # such as #DIV/0!; #N/A is a gap
GROUPED_NUMBER = re.compile(r"-?\d{1,3}([.,'’\s]\d{3})+([.,]\d+)?")
_NOT_A_DIGIT = 127
_NEGATED = 128


class BadCell(Exception):
    """The cell at `index` of a run is no number; the caller knows where that is in the file."""

    def __init__(self, index: int, cell: str, problem: str, remedy: str) -> None:
        self.index, self.cell = index, cell
        super().__init__(f"'{shortened(cell)}' {problem}. {remedy}")


def shortened(cell: str) -> str:
    """A cell as a message shows it."""
    text = "".join(c if c.isprintable() else "?" for c in cell[:41])
    return text if len(text) <= 40 else text[:40] + "…"


def is_gap(cell: str) -> bool:
    return cell.upper() in GAPS


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_call(cell: str) -> bool:
    """Whether the cell could be a genotype in letters, such as H, AG or 0/1."""
    return _CALL.fullmatch(cell) is not None


def number_of(cell: str) -> float | None:
    """NaN for a gap, and None for a word."""
    if is_gap(cell):
        return math.nan
    if is_number(cell):
        return float(cell.translate(_PLAIN))
    return math.inf if cell.lower().lstrip("+-") in ("inf", "infinity") else None


def not_a_number(index: int, cell: str) -> BadCell:
    """The fault of a cell that should be a finite number, with the remedy that fits it."""
    if number_of(cell) is not None:
        remedy = "Write NA there; if it is the logarithm of 0, add an offset first."
        return BadCell(index, cell, "is infinite", remedy)
    if SHEET_ERROR.fullmatch(cell):
        return BadCell(index, cell, "is a spreadsheet's error", "Mend it, or write NA for a gap.")
    if GROUPED_NUMBER.fullmatch(cell):
        return BadCell(index, cell, "has a thousands separator", "Save the numbers without it.")
    return BadCell(index, cell, "is not a number", "Correct it, or write NA for a gap.")


def cell_count(row: bytes) -> int:
    """Of a row that has a newline between its cells."""
    if len(row) < 2000:
        return row.count(END) + 1
    return int(np.count_nonzero(np.frombuffer(row, np.uint8) == ord(END))) + 1  # 8 times as fast


def words_among(cells: Iterable[str]) -> set[str]:
    """The cells that are neither numbers nor gaps."""
    return {cell for cell in filterfalse(_NUMBER.fullmatch, set(cells)) if number_of(cell) is None}


def texts_of(row: bytes) -> list[str]:
    """The cells of a row that has a newline between them, decoded and trimmed."""
    return list(map(str.strip, decoded(row).split("\n")))


def texts_in(cells: Iterable[bytes]) -> list[str]:
    """The same for several cells or rows, as one list."""
    return texts_of(END.join(cells))


def run_of(cells: Iterable[str]) -> bytes:
    return "\n".join([*cells, ""]).encode()


def arrow_numbers(array: pa.Array) -> Array:
    """The values of an Arrow array of integers or floats; gaps make them floats with NaN."""
    kind = "f" if pa.types.is_floating(array.type) else "iu"[str(array.type).startswith("u")]
    valid, data = array.buffers()
    here = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", f"{kind}{array.type.bit_width // 8}", here.stop)[here]
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[here]
    return np.where(present, values, np.nan)


def _column(run: bytes, kind: pa.DataType, **conversion: Any) -> pa.Array:
    # Arrow's reading thread may drop its buffer last; if that were Python's, exit could abort.
    buffer = pa.allocate_buffer(len(run), pa.system_memory_pool())
    memoryview(buffer).cast("B")[:] = run
    table = csv.read_csv(
        pa.BufferReader(buffer),
        csv.ReadOptions(column_names=["cell"], use_threads=False, block_size=len(run) + 1),
        csv.ParseOptions(delimiter="\x01", quote_char=False, ignore_empty_lines=False),
        csv.ConvertOptions(column_types={"cell": kind}, **conversion),
        memory_pool=pa.system_memory_pool(),
    )
    return table.column(0).chunk(0)


def distinct_cells(run: bytes) -> tuple[list[str], Array]:
    """The different cells in order of appearance, and each cell's index among them."""
    column = _column(run.replace(b"\x01", b"?"), pa.dictionary(pa.int32(), pa.binary()))
    cells = [decoded(cell).strip() for cell in column.dictionary.to_pylist()]
    return cells, arrow_numbers(column.indices)


def numbers_of(run: bytes, count: int, many: bool = False) -> Array:
    """The `count` cells as int8 if each is one digit, else as float64. Raises BadCell.

    `many` says that there are enough runs to repay the import of a faster parser (35 ms).
    """
    digits = _single_digits(run, count) if len(run) <= 3 * count else None
    if digits is not None:
        return digits
    if many and (plain := _plain_numbers(run)) is not None:
        return plain
    try:
        mark = "," if b"," in run else "."
        values = arrow_numbers(
            _column(run, pa.float64(), null_values=_GAP_SPELLINGS, decimal_point=mark)
        )
    except pa.ArrowInvalid:
        return _one_by_one(run)
    return _one_by_one(run) if np.isinf(values).any() else values


def floats_of(run: bytes, count: int) -> Floats:
    """`numbers_of` as a float64 array that may be written to."""
    return widened(numbers_of(run, count), np.float64).copy()


def _plain_numbers(run: bytes) -> Floats | None:
    """Finite numbers with a decimal point, NA and empty cells; None for anything else.

    Arrow casts text twice as fast as it reads CSV. Each newline becomes a null between two cells.
    """
    data = np.frombuffer(run, np.uint8)
    ends = np.flatnonzero(data == ord(END))
    if b"," in run or b" " in run or len(run) >= 1 << 31:
        return None
    offsets = np.zeros(2 * len(ends) + 1, np.int32)
    offsets[1::2], offsets[2::2] = ends, ends + 1
    lasts, valid = data.take(ends - 1), np.zeros(2 * len(ends), bool)
    valid[::2] = lasts - np.uint8(ord("0")) <= 9
    gaps = np.flatnonzero(~valid[::2])
    sizes = ends[gaps] - offsets[2 * gaps]
    is_na = (sizes == 2) & (lasts[gaps] == ord("A")) & (data[ends[gaps] - 2] == ord("N"))
    if not (is_na | (sizes == 0)).all():
        return None
    buffers = [pa.py_buffer(part) for part in (np.packbits(valid, bitorder="little"), offsets, run)]
    try:
        texts = pa.Array.from_buffers(pa.string(), len(valid), buffers)
        cast = texts.cast(pa.float64(), memory_pool=pa.system_memory_pool())
    except (pa.ArrowInvalid, UnicodeError):
        return None
    values = np.frombuffer(cast.buffers()[1], np.float64, len(valid))[::2].copy()
    values[gaps] = np.nan
    return None if np.isinf(values).any() else values


def _one_by_one(run: bytes) -> Floats:
    cells, which = distinct_cells(run)
    values = [number_of(cell) for cell in cells]
    for code, value in enumerate(values):
        if value is None or math.isinf(value):
            raise not_a_number(int(np.argmax(which == code)), cells[code])
    return np.array(values, np.float64).take(which)


def _digit_table() -> bytes:
    table = np.full(256, _NOT_A_DIGIT, np.int8)
    digits = np.arange(10)
    table[ord("0") + digits], table[ord("0") + _NEGATED + digits] = digits, -digits
    table[ord(".")] = MISSING_CODE
    return table.tobytes()


_DIGITS = _digit_table()


def _single_digits(run: bytes, count: int) -> Array | None:
    """Genotypes such as 0, 2, -1 and NA, many times faster than a parser of floats."""
    if not run.isascii():
        return None
    if b"N" in run:
        run = run.replace(b"NA", b".")
    data = np.frombuffer(run, np.uint8)
    if b"-" in run:
        ends, signs = data == ord(END), data == ord("-")
        if ends[0] or (ends[1:] == (ends | signs)[:-1]).any():  # a newline follows each digit
            return None
        marked = data.copy()
        marked[1:] |= signs[:-1] * np.uint8(_NEGATED)
        values = marked.tobytes().translate(_DIGITS, b"-\n")
    elif len(run) == 2 * count:
        digits: Array = data.view("<u2") - np.uint16(int.from_bytes(b"0\n", "little"))
        if digits.max(initial=0) <= 9:
            return digits.astype(np.int8)
        # If no even byte is a newline, then all odd ones are.
        values = data.view("<u2").astype(np.uint8).tobytes().translate(_DIGITS)
    else:
        return None
    return None if _NOT_A_DIGIT in values else np.frombuffer(values, np.int8)


class DecimalMarks:
    """Watches a whole table for marks that may group thousands: is 1,234 near one or a thousand?"""

    _REMEDY = "Save the numbers with one kind of decimal mark and no thousands separator."

    def __init__(self, point_may_group: bool = False) -> None:
        self._mark = b""
        self._is_decimal = False
        self._point_may_group = point_may_group
        self._has_whole_numbers = False
        self._example = ""

    def watch(self, run: bytes) -> None:
        for mark in (b",", b"."):
            found = mark in run and re.search(rb"\%b[0-9]" % mark, run)
            if not found or mark == self._mark:
                continue
            start = run.rfind(END, 0, found.start()) + 1
            cell = decoded(run[start : run.index(END, start)])
            if self._mark:
                problem = f"has another decimal mark than '{self._example}'"
                raise BadCell(run.count(END, 0, start), cell, problem, self._REMEDY)
            self._mark, self._example = mark, cell
            self._is_decimal = mark == b"." and not self._point_may_group
        if self._mark and not self._is_decimal:
            grouped = rb"(?! *-?[1-9]\d{0,2}[.,]\d{3} *$)"
            self._is_decimal = bool(re.search(rb"(?m)^%b.*[.,]\d" % grouped, run))
            self._has_whole_numbers |= bool(re.search(rb"(?m)^ *-?[1-9]\d{1,2} *$", run))

    def check(self, place: str) -> None:
        """Refuses a doubtful mark beside whole numbers; alone, it changes no correlation."""
        if self._has_whole_numbers and not self._is_decimal:
            raise DataError(
                f"{place}: the mark in '{self._example}' may be a decimal mark or a thousands "
                "separator. Save the numbers with a decimal point and no thousands separator, in "
                "tabs or commas."
            )
