"""What the columns of a table are: names, annotations or values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bfcs_cli.readers.cells import is_call, is_gap, is_number, number_of
from bfcs_cli.readers.grid import (
    Grid,
    are_row_numbers,
    are_values,
    plain_title,
    titles_index,
    titles_names,
)
from bfcs_cli.readers.titles import (
    ALLELES,
    ALSO_NAMES,
    ANNOTATIONS,
    CHROMOSOME,
    END,
    START,
    first_titled,
)

# Numbers in a form that is not read, and spreadsheet errors. Such a column is no annotation.
_SPOILT = re.compile(r"[-+−(<>~]? ?\d[\d.,'’ ]*[%)-]?|#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Columns:
    name: int | None
    aside: list[int]  # all that hold no values, in order, the names among them
    words: dict[int, str]  # those that are set aside for their words, with the first of them
    lettered: bool  # the values are genotypes in letters
    form: str | None = None  # a format that the titles give away
    chromosome: int | None = None
    start: int | None = None
    end: int | None = None


def lacks_header(grid: Grid) -> bool:
    corner, *titles = grid.header
    if not grid.header_number or not corner or titles_names(corner) or not titles:
        return False
    letters = all(is_call(t) or is_gap(t) for t in titles) and 2 * len(set(titles)) <= len(titles)
    return letters or are_values(titles) or are_values(grid.header)


def find_columns(grid: Grid, genotypes: bool, leading: int = 0) -> Columns:
    """`leading` columns are known to hold no values."""
    words, lettered = _word_columns(grid, genotypes)
    form, fixed = _known_form(grid)
    blank = {
        column
        for column, title in enumerate(grid.header)
        if not title and any(grid.header) and not any(row[column] for row in grid.head)
    }
    first = min(set(range(len(blank) + 1)) - blank)
    aside = words.keys() | blank | set(range(max(leading, fixed)))
    if first < len(grid.header) and _holds_names(grid, first, lettered):
        aside.add(first)
    if form != "PLINK .raw":
        aside |= _titled_run(grid, aside, range(len(grid.header)))
        aside |= _titled_run(grid, aside, reversed(range(len(grid.header))))
    titles = {column: plain_title(grid.header[column]) for column in sorted(aside - blank)}
    chromosome = first_titled(titles, CHROMOSOME)
    start = first_titled(titles, START)
    name = _indexed(grid) + 3 if form == "BED" else _name_column(grid, titles, words)
    if chromosome is None or start is None:
        return Columns(name, sorted(aside), words, lettered, form)
    return Columns(
        name, sorted(aside), words, lettered, form, chromosome, start, first_titled(titles, END)
    )


def _indexed(grid: Grid) -> bool:
    """Whether row numbers come first."""
    return titles_index(grid.header[0]) and are_row_numbers([row[0] for row in grid.head])


def _known_form(grid: Grid) -> tuple[str | None, int]:
    """The format and the number of its leading columns, which row numbers may precede."""
    skip = int(_indexed(grid))
    header, *head = (row[skip : skip + 8] for row in [grid.header, *grid.head])
    form, fixed = _form_of(header, head)
    return form, fixed and fixed + skip


def _form_of(header: list[str], head: list[list[str]]) -> tuple[str | None, int]:
    titles = [plain_title(title) for title in header]
    if "iid" in titles[:2] and "pat" in titles and "phenotype" in titles:
        return "PLINK .raw", titles.index("phenotype") + 1
    if titles[:5] == ["chr", "snp", "cm", "pos", "counted"]:
        return "PLINK .traw", 6
    if len(titles) > 4 and titles[0] in CHROMOSOME and titles[1] in START and titles[2] in END:
        if not titles_names(header[3]) and are_values([row[3] for row in head]):
            return None, 3
        stranded = len(titles) > 6 and (
            titles[5] == "strand" or {row[5] for row in head} in ({"+"}, {"+", "-"})
        )
        return "BED", 6 if stranded else 4
    return None, 0


def _word_columns(grid: Grid, genotypes: bool) -> tuple[dict[int, str], bool]:
    """The columns that hold mostly words, and whether the others hold letters."""
    distinct = {cell for row in grid.head for cell in row}
    words = {cell for cell in distinct if number_of(cell) is None and not _SPOILT.fullmatch(cell)}
    calls = set(filter(is_call, words)) if genotypes else set()
    lettered = False
    if calls:
        # Annotations come first, so the right half shows what the values are.
        cells = [cell for row in grid.head for cell in row[len(row) // 2 :] if not is_gap(cell)]
        lettered = 2 * sum(cell in calls for cell in cells) > len(cells)
    if lettered:
        words -= calls
    suspects = {column for row in grid.head for column, cell in enumerate(row) if cell in words}
    columns = {}
    for column in suspects:
        cells = [row[column] for row in grid.head if not is_gap(row[column])]
        if 2 * sum(cell in words for cell in cells) > len(cells):
            columns[column] = next(cell for cell in cells if cell in words)
    # If words are the rule, they are values that cannot be read, and the reader will say so.
    mostly = len(columns) > max(12, len(grid.header) // 2) or len(columns) == len(grid.header)
    return {} if mostly else columns, lettered


def _holds_names(grid: Grid, column: int, lettered: bool) -> bool:
    title, cells = grid.header[column], [row[column] for row in grid.head]
    if titles_names(title) or (plain_title(title) in ("", "unnamed0") and any(grid.header)):
        return True
    named_elsewhere = titles_names(grid.header[-1]) and all(map(is_number, cells))
    if column in grid.numeric or named_elsewhere:
        return False
    if lettered and all(is_call(cell) or is_gap(cell) for cell in cells):
        return 2 * len(set(cells)) > len(cells)
    return not are_values(cells)


def _titled_run(grid: Grid, aside: set[int], order: Iterable[int]) -> set[int]:
    """Annotations by title, from one edge inwards: elsewhere `start` may be a gene or a sample."""
    run: set[int] = set()
    for column in order:
        title = plain_title(grid.header[column])
        known = title in ANNOTATIONS or titles_names(title) or title in ("fid", "iid")
        if title in ALSO_NAMES:
            known = any(plain_title(other) in CHROMOSOME for other in _edges(grid.header))
        if title in ALLELES:
            # A1 is also a well on a plate, so it takes a position to make it an allele.
            placed = any(plain_title(grid.header[other]) in ANNOTATIONS for other in run)
            known = (placed or title in ("ref", "alt")) and all(
                row[column].isalpha() for row in grid.head
            )
        if not known and column not in aside:
            break
        run.add(column)
    return run


def _edges(header: list[str]) -> list[str]:
    return header[:12] + header[-12:]


def _name_column(grid: Grid, titles: dict[int, str], words: dict[int, str]) -> int | None:
    individual = first_titled(titles, ["iid"])
    if individual is not None:
        return individual
    candidates = [c for c, title in titles.items() if title not in ANNOTATIONS | ALLELES]
    candidates += [c for c, title in titles.items() if title == "entrez"]  # for want of better
    if not candidates:
        return None
    first, *others = candidates
    if not titles_index(titles[first]) or not are_row_numbers([row[first] for row in grid.head]):
        return first
    for column in others:
        distinct = len({row[column] for row in grid.head}) / len(grid.head)
        if titles_names(titles[column]) and (column == first + 1 or distinct > 0.5):
            return column
        if column == others[0] and column in words and distinct == 1:
            return column
    return first
