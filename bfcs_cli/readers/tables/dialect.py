"""Delimiters and quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers.tables.cells import END, cell_count, is_call, is_gap, is_number, texts_of
from bfcs_cli.readers.tables.table import Rows

SPACE = b" "
COMMENT_MARKS = (b"#", b"!", b"//")
_DELIMITERS = (b"\t", b";", b",", b"|", SPACE)  # the earlier wins a tie
_SAMPLE_LINES, _SAMPLE_BYTES = 24, 400
_LINES_IN_A_CELL = 100
_LONG_LINE = 10_000


class Splitter:
    """Puts a newline between the cells of a line, and takes their quotes off.

    pyarrow.csv pays for each column: on 1,012 rows of 42,052 it takes several times as long.
    """

    def __init__(self, delimiter: bytes) -> None:
        self._delimiter = delimiter
        marks = b" \t" if delimiter == SPACE else delimiter
        self._table = bytes.maketrans(marks, END * len(marks))
        self._cell_end = re.compile(rb"[%b]|\Z" % marks)
        # R writes a quote inside quotes as \", and others may pad a cell after its last quote.
        self._escape = re.compile(rb'\\"(?![%b]|\Z)' % marks)
        self._padding = re.compile(rb'" +(?=[%b]|\Z)' % marks)

    def split(self, line: bytes) -> bytes | None:
        """None if a quote is not closed."""
        line = line.strip().replace(b"\t", SPACE) if self._delimiter == SPACE else line
        last_quote = line.rfind(b'"')
        if last_quote < 0 or not (end := self._cell_end.search(line, last_quote)):
            return self._unquoted(line)
        quoted = self._padding.sub(b'"', self._escape.sub(b'""', line[: end.start()])).decode()
        delimiter = self._delimiter.decode()
        try:
            (cells,) = csv.reader([quoted], delimiter=delimiter, skipinitialspace=True, strict=True)
        except csv.Error:
            return None
        rest = [self._unquoted(line[end.end() :].lstrip(SPACE))] if end[0] else []
        return END.join(["\n".join(cells).encode(), *rest])

    def _unquoted(self, text: bytes) -> bytes:
        if len(text) > _LONG_LINE and self._delimiter != SPACE:  # three times as fast
            data, mark = np.frombuffer(text, np.uint8), ord(self._delimiter)
            return bytes((data ^ (data == mark) * np.uint8(mark ^ ord(END))).data)
        row = text.translate(self._table)
        return END.join(text.split()) if self._delimiter == SPACE and END * 2 in row else row

    def rows(self, label: str, batches: Iterable[tuple[int, list[bytes]]]) -> Iterator[Rows]:
        """A quoted cell may go on over several lines, which are then joined by a space."""
        held, held_since = b"", 0
        for first, lines in batches:
            if not held_since and self._delimiter != SPACE and b'"' not in b"".join(lines):
                yield Rows(range(first, first + len(lines)), list(map(self._unquoted, lines)))
                continue
            numbers, cells = [], []
            for number, line in enumerate(lines, first):
                start = held_since or number
                whole = held + SPACE + line if held_since else line
                row = self.split(whole)
                if row is None and is_comment(whole):
                    row = whole
                if row is None:
                    held, held_since = whole, start
                    if number - start > _LINES_IN_A_CELL:
                        raise _open_quote(label, start)
                    continue
                held_since = 0
                numbers.append(start)
                cells.append(row)
            yield Rows(numbers, cells)
        if held_since:
            raise _open_quote(label, held_since)


def _open_quote(label: str, number: int) -> DataError:
    return DataError(
        f"{label}, line {number:,}: a quote is not closed at the end of its cell. "
        "Close it or remove it; the file may also be cut short."
    )


def is_comment(line: bytes) -> bool:
    return line.lstrip(b' "').startswith(COMMENT_MARKS)


def usual_width(rows: Iterable[bytes]) -> int:
    """The most common number of cells; of equally common ones, the largest."""
    counts = Counter(map(cell_count, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_delimiter(lines: list[bytes]) -> bytes:
    """A tab if it cuts most lines. Else, of those that do, the one that leaves the most values."""
    lines = _rejoined(lines)[-_SAMPLE_LINES:]
    scores: dict[bytes, int] = {}
    for delimiter in _DELIMITERS:
        if not any(delimiter in line for line in lines):
            continue
        rows = [row for row in map(Splitter(delimiter).split, lines) if row and END in row]
        if 2 * len(rows) <= len(lines) - (len(lines) <= 4):
            continue
        if delimiter == b"\t":
            return delimiter
        if delimiter == SPACE and all(b",\n" in row or b";\n" in row for row in rows) and scores:
            continue  # the spaces only pad another delimiter
        cells = [cell for row in rows for cell in texts_of(row[:_SAMPLE_BYTES])[1:]]
        scores[delimiter] = sum(map(_value_score, cells))
    return max(scores, key=scores.__getitem__, default=b"\t")


def _rejoined(lines: list[bytes]) -> list[bytes]:
    """Two lines that each leave a quote open are one row."""
    rows: list[bytes] = []
    for line in map(bytes.rstrip, lines):
        if rows and rows[-1].count(b'"') % 2 and line.count(b'"') % 2:
            rows[-1] += SPACE + line
        else:
            rows.append(line)
    return rows


def _value_score(cell: str) -> int:
    if is_number(cell) or is_gap(cell) or is_call(cell):
        return 1
    return -("," in cell or ";" in cell)
