"""Text tables: finding the header below titles and comments, and holding rows to its width."""

from collections.abc import Iterator
from itertools import chain, compress, filterfalse, islice

from bfcs_cli.errors import DataError
from bfcs_cli.readers.lines import line_batches
from bfcs_cli.readers.protocol import Format, Request
from bfcs_cli.readers.source import Opened
from bfcs_cli.readers.tables.cells import END, cell_count, is_call, is_gap, is_number, texts_of
from bfcs_cli.readers.tables.dialect import SPACE, Splitter, find_delimiter, is_comment, usual_width
from bfcs_cli.readers.tables.table import HEAD_ROWS, Rows, Table, head_size, no_rows
from bfcs_cli.readers.tables.titles import are_row_numbers, is_name_title
from bfcs_cli.support import limits
from bfcs_cli.support.wording import counted

_HEAD_LINES = 4 * HEAD_ROWS
_HEAD_BYTES = 1 << 20
_FEWEST_HEAD_LINES = 12
_FEW_COLUMNS = 6  # beyond this, a title is unlikely to have just as many words
_GFF = (".gff", ".gff3", ".gff.gz", ".gff3.gz")
_FASTA = (b"##FASTA", b">")
_GLANCE = 2000  # bytes of a row that tell what kind it is


def _read(source: Opened, request: Request) -> Table:
    batches = line_batches(source, limits.MARKERS if request.genotypes else limits.SAMPLES)
    if b"gff-version" in source.start[:100] or source.label.lower().endswith(_GFF):
        batches = _before_sequence(batches)
    seen: list[tuple[int, list[bytes]]] = []
    sample: list[bytes] = []
    for first, lines in batches:
        seen.append((first, lines))
        sample += [line for line in lines if line.strip(b" \t,;") and not is_comment(line)]
        if len(sample) >= _FEWEST_HEAD_LINES:
            break
        if not sample:
            limits.check_limit(source.label, first, limits.TITLE_LINES, "lines above the header")
    delimiter = find_delimiter(sample[:_HEAD_LINES])
    rows = Splitter(delimiter).rows(source.label, chain(seen, batches))
    return table_of(source.label, "text", rows, delimiter)


def text_table(source: Opened, delimiter: bytes, comment: str = "#") -> Table:
    """For a format that declares its delimiter. The first line that is no comment is the header."""
    batches = Splitter(delimiter).rows(source.label, line_batches(source))
    return table_of(source.label, "text", batches, delimiter, comment.encode())


def _before_sequence(
    batches: Iterator[tuple[int, list[bytes]]],
) -> Iterator[tuple[int, list[bytes]]]:
    """GFF3 may end with the genome in FASTA format."""
    for first, lines in batches:
        stop = next((at for at, line in enumerate(lines) if line.startswith(_FASTA)), None)
        yield first, lines[:stop]
        if stop is not None:
            return


def table_of(
    label: str, form: str, batches: Iterator[Rows], delimiter: bytes = b"", comment: bytes = b""
) -> Table:
    """Finds the header among the first rows, or takes the first that starts with no `comment`.

    `form` names the format. A sheet has no delimiter.
    """
    numbers, rows = _first_rows(batches)
    body = list(islice(filterfalse(is_comment, rows), _HEAD_LINES))
    if not body:
        raise no_rows(label)
    width = usual_width(body[len(body) // 2 :])
    at = _header_index(rows, width, delimiter)
    if comment:
        at = next((at for at, row in enumerate(rows) if not row.startswith(comment)), at)
    header = texts_of(rows[at])
    if is_comment(rows[at]):
        header[0] = header[0].lstrip("#! ")
        header = header[not header[0] and delimiter == SPACE :]
    below = Rows(numbers[at + 1 :], rows[at + 1 :])
    first = [row for row in below.cells[:_HEAD_LINES] if not is_comment(row)][: head_size(width)]
    place = f"{label}, line {numbers[at]:,}"
    header = _completed(place, header, [texts_of(row) for row in first], width)
    fitted = (_fitted(label, header, batch) for batch in chain([below], batches))
    start = next(fitted)
    return Table(
        label,
        form,
        header,
        head=[texts_of(row) for row in start.cells[: head_size(width)]],
        batches=(batch for batch in chain([start], fitted) if batch.cells),
        header_number=numbers[at],
        preamble=[texts_of(row) for row in rows[:at]],
        delimiter=delimiter,
    )


def _first_rows(batches: Iterator[Rows]) -> tuple[list[int], list[bytes]]:
    numbers: list[int] = []
    rows: list[bytes] = []
    count = size = 0
    for batch in batches:
        is_filled = list(map(bytes.strip, batch.cells))
        numbers += compress(batch.numbers, is_filled)
        rows += (filled := list(compress(batch.cells, is_filled)))
        count += len(list(islice(filterfalse(is_comment, filled), _HEAD_LINES)))
        size += sum(map(len, filled))
        if count >= _HEAD_LINES or (count >= _FEWEST_HEAD_LINES and size >= _HEAD_BYTES):
            break
    return numbers, rows


def _has_values(row: bytes) -> bool:
    cells = [cell for cell in texts_of(row[:_GLANCE])[1:] if cell]
    return any(is_number(cell) or is_gap(cell) for cell in cells) or (
        len(cells) > len(set(cells)) and all(map(is_call, cells[-3:]))
    )


def _header_index(rows: list[bytes], width: int, delimiter: bytes) -> int:
    """The first row that is neither a title nor a comment."""
    last = min(len(rows) - 1, limits.TITLE_LINES)
    used = max(_filled(row) for row in rows[: last + 1][-3:])
    for at, row in enumerate(rows[:last]):
        following, filled = rows[at + 1], _filled(row)
        if is_comment(row):
            fits = width - 1 <= filled <= width + 1 and filled > 1 and not is_comment(following)
            titled = row[1:2].strip() or width > _FEW_COLUMNS or delimiter != SPACE
            heads = following.startswith(END) or _titles_first(following)
            if fits and titled and _has_values(following) and not heads:
                return at
        elif filled == 1 and width > 1:
            # One column's title, with the corner empty or left out.
            is_title = row.startswith(END) or (END not in row and SPACE not in row)
            if width == 2 and is_title and _has_values(following):
                return at
        elif 2 * filled >= used:
            # A title may have about as many words or commas as the table has columns.
            loose = delimiter == SPACE or row.count(END) + 1 < width
            rest = rows[at + 2 : at + HEAD_ROWS]
            if not (loose and rest and _tops(following, rest, row, width)):
                return at
    return 0 if _filled(rows[0]) >= _filled(rows[last]) else last


def _titles_first(row: bytes) -> bool:
    return is_name_title(texts_of(row[:_GLANCE])[0])


def _tops(row: bytes, rest: list[bytes], above: bytes, width: int) -> bool:
    """Whether `row`, rather than the one above it, is the header of the `rest`."""
    if _titles_first(above) and above.count(END) + 1 == width:
        return False
    if width > _FEW_COLUMNS and above.count(END) + 2 == width and _has_values(row):
        return False
    if _titles_first(row) or above.count(END) + 1 not in (width - 1, width):
        return _titles_first(row) or not _has_values(row) or not _has_values(rest[0])
    return not _has_values(row) and all(_has_values(other) for other in rest[1:] or rest)


def _filled(row: bytes) -> int:
    return sum(map(bool, map(bytes.strip, row.split(END))))


def _completed(place: str, header: list[str], head: list[list[str]], width: int) -> list[str]:
    """The header with the corner cell that R leaves out."""
    if len(header) != width - 1 or not header[0]:
        return header
    full = [row for row in head if len(row) == width]
    titled = is_name_title(header[0])
    if all(not row[-1] for row in full):
        if titled:
            return header  # each row merely ends with a delimiter
    elif not titled or are_row_numbers([row[0] for row in full]) or not _numeric(full, 1):
        return ["", *header]
    raise DataError(
        f"{place}: the header has {counted(len(header), 'field')} and the rows have {width}, and "
        "it is unclear which column lacks a title. Give every column one."
    )


def _numeric(rows: list[list[str]], column: int) -> bool:
    return all(is_number(row[column]) or is_gap(row[column]) for row in rows)


def _fitted(label: str, header: list[str], batch: Rows) -> Rows:
    """Without empty rows and comments. Only untitled, empty cells may be added or cut."""
    width = len(header)
    numbers, rows = [], []
    for number, row in zip(*batch, strict=True):
        if not row or row.isspace() or (row[0] in b"#!/" and _is_remark(row, width)):
            continue
        count = cell_count(row)
        if count != width:
            cells = row.split(END)
            if any(header[count:]) or any(cell.strip() for cell in cells[width:]):
                raise DataError(
                    f"{label}, line {number:,}: {counted(count, 'field')} where the header has "
                    f"{width:,}. The row is ragged or the file is cut short; mend it, and write NA "
                    "for gaps."
                )
            row = END.join(cells[:width] + [b""] * (width - count))
        numbers.append(number)
        rows.append(row)
    return Rows(numbers, rows)


def _is_remark(row: bytes, width: int) -> bool:
    """A name may start with # too, but then values follow."""
    is_full = row.count(END) + 1 == width and _filled(row) > 1
    return is_comment(row) and not (is_full and (row[1:2] not in (SPACE, END) or _has_values(row)))


FORMAT = Format("text", lambda _: True, table=_read)
