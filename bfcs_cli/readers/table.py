"""From a grid of cells to a labelled matrix: plain tables, BED, GCT and PLINK's text exports."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers import limits
from bfcs_cli.readers.cells import (
    END,
    BadCell,
    DecimalMarks,
    is_call,
    is_number,
    not_a_number,
    numbers_of,
    shortened,
    texts_of,
)
from bfcs_cli.readers.columns import Columns, find_columns, lacks_header
from bfcs_cli.readers.grid import (
    Grid,
    Rows,
    are_row_numbers,
    are_values,
    column_texts,
    no_rows,
    plain_title,
    titles_names,
)
from bfcs_cli.readers.letters import Vocabulary
from bfcs_cli.readers.matrix import IN_COLUMNS, IN_ROWS, Axis, LabelledMatrix, Loci, LociBuilder
from bfcs_cli.readers.positions import coordinates_of, unit_of
from bfcs_cli.readers.store import Store, rows_per_chunk
from bfcs_cli.readers.variants import family_axis, joined_axis, variant_names, without_allele
from bfcs_cli.support.arrays import Array

_LAYOUTS = {"PLINK .raw": IN_ROWS, "PLINK .traw": IN_COLUMNS, "BED": IN_COLUMNS, "GCT": IN_COLUMNS}

Batch = tuple[Sequence[int], dict[int, list[str]], Array]  # line numbers, annotations, values


def table_matrix(grid: Grid, genotypes: bool, allowance: int) -> LabelledMatrix:
    if not grid.head:
        raise no_rows(grid.label)
    is_gct = bool(grid.preamble) and grid.preamble[0][0] in ("#1.2", "#1.3")
    promised, leading, skipped = _gct_shape(grid) if is_gct else (0, grid.levels, 0)
    if genotypes:
        grid = _without_phenotype_rows(grid)
    if not is_gct and lacks_header(grid):
        grid = grid.without_header()
    map_rows = [] if is_gct else _map_rows(grid)
    grid = _skipping(grid, skipped + len(map_rows))
    columns = find_columns(grid, genotypes, leading)
    if is_gct:
        columns = replace(columns, form="GCT")
    if map_rows:  # R/qtl's phenotypes are the columns without a chromosome
        unmapped = [column for column, cell in enumerate(map_rows[0]) if not cell]
        name = next((column for column in unmapped if titles_names(grid.header[column])), None)
        columns = replace(columns, name=name, aside=unmapped)
    reader = _TableReader(grid, columns, allowance)
    matrix = reader.read()
    if is_gct and matrix.rows.size != promised:
        raise DataError(
            f"{grid.label}: line 2 promises {promised:,} rows, but there are {matrix.rows.size:,}. "
            "The file is cut short or was edited; copy it anew or correct that line."
        )
    if len(map_rows) > 1:
        matrix.loci[IN_ROWS] = _loci_of_columns(grid, map_rows, reader.value_columns)
    return matrix


def _gct_shape(grid: Grid) -> tuple[int, int, int]:
    """The number of rows, of leading columns and of rows that describe the samples."""
    sizes = [cell for row in grid.preamble[1:2] for cell in row if cell]
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise DataError(f"{grid.label}, line 2: a GCT file gives its size here. Add that line.")
    rows, _, annotations, descriptions = map(int, [*sizes, "1", "0"][:4])
    return rows, 1 + annotations, descriptions


def _map_rows(grid: Grid) -> list[list[str]]:
    """R/qtl puts chromosomes, and perhaps positions, in nameless rows under the header."""
    count = next((at for at, row in enumerate(grid.head) if row[0]), 0)
    rows = grid.head[:count]
    is_map = count in (1, 2) and grid.header[0] and not grid.numeric
    if is_map and all(re.fullmatch(r"(?i)(chr)?(\d+|[IVXYMT]+)?", cell) for cell in rows[0]):
        runs = sum(a != b for a, b in zip(rows[0], rows[0][1:], strict=False))
        if runs < len(set(rows[0])) and all(rows[0][-2:]):
            return rows
    return []


def _without_phenotype_rows(grid: Grid) -> Grid:
    """R/qtl's csvr starts with phenotypes, which leave the chromosome and the position empty."""
    rows = [grid.header, *grid.head]
    count = next((at for at, row in enumerate(rows) if any(row[1:3]) or not row[0]), 0)
    markers = rows[count:]
    if not count or len(grid.header) < 5 or not all(r[1] and is_number(r[2]) for r in markers):
        return grid
    names = next((row for row in rows[:count] if titles_names(row[0])), grid.header)
    if are_values(names[3:]):
        if are_values(markers[0][3:]):  # no header, and a first marker with gaps
            return grid
        raise DataError(
            f"{grid.label}: this looks like R/qtl's csvr format, but the samples have no names. "
            "Add a row called id above the markers."
        )
    return replace(_skipping(grid, count - 1), header=["marker", "chr", "cM", *names[3:]])


def _skipping(grid: Grid, count: int) -> Grid:
    def batches(left: int) -> Iterator[Rows]:
        for numbers, cells in grid.batches:
            if len(cells) > left:
                yield Rows(numbers[left:], cells[left:])
            left = max(0, left - len(cells))

    return replace(grid, head=grid.head[count:], batches=batches(count)) if count else grid


def _loci_of_columns(grid: Grid, map_rows: list[list[str]], columns: list[int]) -> Loci:
    chromosomes, places = ([row[column] for column in columns] for row in map_rows)
    builder = LociBuilder()
    builder.add(chromosomes, coordinates_of(places, lambda _: grid.place(grid.header_number + 2)))
    return builder.build()


class _TableReader:
    def __init__(self, grid: Grid, columns: Columns, allowance: int) -> None:
        aside = set(columns.aside)
        if columns.form == "PLINK .raw":  # `--recode AD` adds a dominance column to each variant
            aside |= {c for c, title in enumerate(grid.header) if title.endswith("_HET")}
        self._grid, self._columns, self._aside = grid, columns, sorted(aside)
        self.value_columns = [c for c in range(len(grid.header)) if c not in aside]
        self._vocabulary = Vocabulary(grid.label) if columns.lettered else None
        self._marks = DecimalMarks(point_may_group=grid.delimiter == b";")
        self._store = Store(len(self.value_columns), allowance)
        self._names: list[str] = []
        self._families: list[str] = []
        self._loci = LociBuilder()
        name = columns.name
        numbered = name is not None and are_row_numbers([row[name] for row in grid.head])
        spare = sorted(columns.words) if numbered and columns.start is None else []
        self._spare: dict[int, list[str]] = {column: [] for column in spare}

    def read(self) -> LabelledMatrix:
        grid, columns = self._grid, self._columns
        titles = self._titles()
        typed = grid.typed is not None and grid.numeric.issuperset(self.value_columns)
        for numbers, aside, values in self._typed_batches() if typed else self._text_batches():
            self._note_annotations(numbers, aside)
            self._store.append(values)
            limits.check_limit(grid.label, self._store.height, limits.MARKERS, "rows")
        if not self._store.height:
            raise no_rows(grid.label)
        if doubt := self._marks.doubt():
            raise DataError(f"{grid.label}: {doubt}")
        rows = Axis(self._store.height, self._names or None)
        if self._families:
            rows = family_axis(self._families, self._names)
        annotations = [grid.header[column] for column in columns.aside if column != columns.name]
        words = columns.words | ({} if columns.name is None else {columns.name: self._names[0]})
        matrix = LabelledMatrix(
            grid.label,
            columns.form or grid.format,
            rows,
            titles,
            self._store.dtype,
            self._store.chunks,
            layout=_LAYOUTS.get(columns.form or ""),
            loci={} if columns.start is None else {IN_COLUMNS: self._loci.build()},
            annotations=[title for title in annotations if title],
            wordy={grid.header[column]: word for column, word in words.items()},
            names_title="" if columns.name is None else grid.header[columns.name],
            spare_names={grid.header[column]: cells for column, cells in self._spare.items()},
            counts_alleles=(columns.form or "").startswith("PLINK"),
        )
        return self._vocabulary.decoded(matrix) if self._vocabulary else matrix

    def _titles(self) -> Axis:
        grid = self._grid
        titles = [grid.header[column] for column in self.value_columns]
        if not titles:
            raise DataError(
                f"{grid.label}: no column of numbers; the first row reads "
                f"'{shortened(' '.join(grid.header))}'. Give a table of names and values, with "
                "commas, tabs, semicolons or spaces between them."
            )
        if not any(titles):
            return Axis(len(titles))
        if not all(titles):
            raise DataError(
                f"{grid.label}: column {self.value_columns[titles.index('')] + 1:,} has values "
                "but no title. Name it or remove it."
            )
        _check_lengths(grid.label, titles)
        if self._columns.form == "PLINK .raw":
            return Axis.named([without_allele(title) for title in titles])
        if self._columns.form == "PLINK .traw":
            return joined_axis(titles)
        return Axis.named(titles)

    def _text_batches(self) -> Iterator[Batch]:
        cuts = self._aside[-1] + 1 if self._aside else 0
        cuts = min(cuts, len(self._grid.header) - 1)
        inner = [column for column in self.value_columns[:cuts] if column < cuts]
        inner += [cuts] * (cuts not in self._aside)
        for numbers, rows in self._grid.batches:
            parts = [row.split(END, cuts) for row in rows]
            aside = {
                column: self._texts([part[column] for part in parts]) for column in self._aside
            }
            run = END.join([*(part[column] for part in parts for column in inner), b""])
            try:
                values = self._values(run, len(rows) * self._store.width)
            except BadCell as bad:
                raise self._cell_error(numbers, aside, bad) from None
            yield numbers, aside, values.reshape(len(rows), -1)

    @staticmethod
    def _texts(cells: list[bytes]) -> list[str]:
        return texts_of(END.join(cells))

    def _values(self, run: bytes, count: int) -> Array:
        if self._vocabulary:
            return self._vocabulary.codes(run)
        values = numbers_of(run, count)
        if values.dtype != np.int8:
            self._marks.watch(run)
        return values

    def _typed_batches(self) -> Iterator[Batch]:
        step, done = rows_per_chunk(self._store.width, 4 << 20), 0
        for batch in self._grid.typed or ():
            for start in range(0, len(batch[0]), step):
                rows = slice(start, start + step)
                aside = {column: column_texts(batch[column][rows]) for column in self._aside}
                values = np.array([batch[c][rows] for c in self.value_columns], np.float64).T
                numbers = range(done + 1, done + 1 + len(values))
                done += len(values)
                if np.isinf(values).any():
                    bad = not_a_number(int(np.argmax(np.isinf(values))), "inf")
                    raise self._cell_error(numbers, aside, bad)
                yield numbers, aside, values

    def _cell_error(
        self, numbers: Sequence[int], aside: dict[int, list[str]], bad: BadCell
    ) -> DataError:
        row, at = divmod(bad.index, self._store.width)
        column, name = self.value_columns[at], self._columns.name
        title = self._grid.header[column] or column + 1
        where = "" if name is None else f" ({shortened(aside[name][row])})"
        hint = ""
        if not self._vocabulary and all(is_call(line[column]) for line in self._grid.head):
            hint = " If these are genotypes, --markers and --expr are swapped."
        return DataError(f"{self._grid.place(numbers[row])}{where}, column {title}: {bad}{hint}")

    def _note_annotations(self, numbers: Sequence[int], aside: dict[int, list[str]]) -> None:
        grid, columns = self._grid, self._columns
        names = None if columns.name is None else aside[columns.name]
        if columns.chromosome is not None and columns.start is not None:
            # featureCounts lists every exon, with semicolons between them.
            for column, which in ((columns.chromosome, 0), (columns.start, 0), (columns.end, -1)):
                if column is not None:
                    aside[column] = [cell.split(";")[which] for cell in aside[column]]
            start, end = (
                coordinates_of(aside[column], grid.places(numbers), lenient=True)
                * unit_of(grid.header[column])
                for column in (columns.start, columns.start if columns.end is None else columns.end)
            )
            if columns.form == "BED":  # counts from 0 and leaves the end out
                start += start < end
            self._loci.add(aside[columns.chromosome], start, end)
            if names is None or "." in names:
                names = variant_names(names, aside[columns.chromosome], aside[columns.start])
        for column, cells in self._spare.items():
            cells += aside[column]
        for column, cells in aside.items():
            title = plain_title(grid.header[column])
            if title == "fid" and column != columns.name:
                self._families += cells
            elif not title and column != columns.name and not any(r[column] for r in grid.head):
                self._refuse_stray(numbers, column, cells)
        if names is not None:
            if not all(names):
                place = grid.place(numbers[names.index("")])
                raise DataError(f"{place}: the row has no name. Name it or remove it.")
            _check_lengths(grid.label, names)
            self._names += names

    def _refuse_stray(self, numbers: Sequence[int], column: int, cells: list[str]) -> None:
        if any(cells):
            number, cell = next(pair for pair in zip(numbers, cells, strict=True) if pair[1])
            raise DataError(
                f"{self._grid.place(number)}: '{shortened(cell)}' stands in column {column + 1:,}, "
                "which has no title. The row may be shifted; mend it."
            )


def _check_lengths(label: str, names: list[str]) -> None:
    limits.check_limit(label, max(map(len, names)), limits.NAME_CHARACTERS, "characters in a name")
