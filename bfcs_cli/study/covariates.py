"""Covariates: numbers and categories, turned into an orthonormal basis."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers.cells import BadCell, DecimalMarks, is_gap, not_a_number, number_of, shortened
from bfcs_cli.readers.columns import lacks_header
from bfcs_cli.readers.grid import (
    Strings,
    are_row_numbers,
    are_values,
    no_rows,
    plain_title,
    titles_names,
)
from bfcs_cli.readers.matrix import IN_ROWS, Axis
from bfcs_cli.readers.variants import family_axis
from bfcs_cli.study import features as steps
from bfcs_cli.study.id_columns import IdColumn, Names, id_column
from bfcs_cli.study.pairing import FEWEST_SAMPLES, Side
from bfcs_cli.study.record import listed
from bfcs_cli.study.values import warn_of_gap_codes
from bfcs_cli.support.arrays import Floats, Indices
from bfcs_cli.support.wording import counted


@dataclass(frozen=True)
class CovariateTable:
    table: Strings
    rows: Axis
    columns: Axis
    value_columns: list[int]
    names_title: str

    @classmethod
    def of(cls, table: Strings) -> "CovariateTable":
        if table.rows and (lacks_header(table.grid) or _is_eigenvec(table)):
            table = table.without_header()
        if not table.rows:
            raise no_rows(table.label)
        used = [c for c, title in enumerate(table.header) if title or any(r[c] for r in table.rows)]
        rows, name_columns = _row_names(table, used)
        values = [column for column in used if column not in name_columns]
        if not values:
            raise _only_names(table.label)
        titles = [table.header[column] for column in values]
        columns = Axis(len(titles), titles if any(titles) else None)
        names_title = table.header[name_columns[-1]] if name_columns else ""
        return cls(table, rows, columns, values, names_title)

    def named_like(self, others: Sequence[Names], by_order: bool) -> "CovariateTable":
        """The table, named by the column that holds sample names in place of row numbers."""
        titles, rows = self.columns.names or [], self.table.rows
        spare = [
            IdColumn(title, [row[self.value_columns[at]].removesuffix(".0") for row in rows], at)
            for at, title in enumerate(titles)
        ]
        label = self.table.label
        found = id_column(label, self.rows, self.names_title, spare, others, by_order, True)
        if found is None:
            return self
        if len(titles) == 1:
            raise _only_names(label)
        kept = [at for at in range(len(titles)) if at != found.at]
        return replace(
            self,
            rows=Axis.named(found.cells),
            columns=Axis.named([titles[at] for at in kept]),
            value_columns=[self.value_columns[at] for at in kept],
            names_title=found.title,
        )

    def side(self, layout: str, in_memory: bool) -> Side:
        label = self.table.label
        return Side.of(label, "--covariates-layout", self.rows, self.columns, layout, in_memory)

    def covariates(self, layout: str, samples: Indices) -> list["_Covariate"]:
        by_column = layout == IN_ROWS
        axis = self.columns if by_column else self.rows
        found = []
        for at in range(axis.size):
            places = [(s, at) if by_column else (at, s) for s in samples.tolist()]
            cells = [self.table.rows[row][self.value_columns[column]] for row, column in places]
            name = axis.names[at] if axis.names and axis.names[at] else f"covariate{at + 1}"
            declared = by_column and self.value_columns[at] in self.table.grid.categorical
            try:
                found.append(_encoded(name, cells, declared))
            except BadCell as bad:
                row, column = places[bad.index]
                title = self.columns.names[column] if self.columns.names else column + 1
                where = f" ({self.rows.names[row]})" if self.rows.names else ""
                raise DataError(f"{self.table.place(row)}{where}, column {title}: {bad}") from None
        return found


def _only_names(label: str) -> DataError:
    return DataError(f"{label}: there are names but no covariates. Check the file.")


def _is_eigenvec(table: Strings) -> bool:
    """PLINK 1 writes FID, IID and the components, without a header."""
    return (
        len(table.header) > 2
        and _family_and_individual(table.all_rows)
        and are_values(table.header[2:])
    )


def _family_and_individual(rows: list[list[str]]) -> bool:
    names = [row[1] for row in rows]
    distinct = len(set(names)) == len(names) and not are_values(names)
    return distinct and (
        all(row[0] in ("0", row[1]) for row in rows) or all(number_of(n) is None for n in names)
    )


def _row_names(table: Strings, used: list[int]) -> tuple[Axis, list[int]]:
    """The names of the rows, and the columns that they take."""
    titles = {column: plain_title(table.header[column]) for column in used}
    first, second = (used * 2)[:2]
    untitled = not any(titles.values())

    def cells(column: int) -> list[str]:
        return [row[column] for row in table.rows]

    def could_be_names(column: int) -> bool:
        names = cells(column)
        if titles_names(titles[column]) and titles[column] not in ("strain", "line"):
            return True
        if len(set(names)) < len(names) or not all(names):
            return False
        if column == first and column not in table.grid.numeric and not are_values(names):
            return True
        return titles_names(titles[column]) or all(number_of(name) is None for name in names)

    like_plink = untitled and table.grid.delimiter and len(used) > 2
    if (titles[first], titles[second]) == ("fid", "iid") or (
        like_plink and _family_and_individual(table.rows)
    ):
        return family_axis(cells(first), cells(second)), [first, second]
    if titles[first] in ("", "x", "unnamed0") and not untitled:
        numbered = are_row_numbers(cells(first)) and first != second and could_be_names(second)
        return Axis.named(cells(second if numbered else first)), [first, second][: 1 + numbered]
    by_title = [column for column in used if titles_names(titles[column])]
    ordered = by_title + used if are_row_numbers(cells(first)) else [first, *by_title, *used]
    column = next(filter(could_be_names, ordered), None)
    return (Axis(len(table.rows)), []) if column is None else (Axis.named(cells(column)), [column])


@dataclass(frozen=True)
class _Covariate:
    name: str
    values: Floats  # one row, or one for each level but the first; NaN for a gap
    levels: list[str]
    gaps: int


def _encoded(name: str, cells: list[str], declared_categorical: bool) -> _Covariate:
    numbers = {cell: number_of(cell) for cell in cells}
    words = {cell for cell, number in numbers.items() if number is None}
    # Beside other words, "None" and "-" are levels, as in a treatment or a status.
    levels = {cell for cell in numbers if not is_gap(cell) or (words and cell.lower() == "none")}
    if "+" in words and "-" in numbers:
        levels.add("-")
    gaps = np.array([cell not in levels for cell in cells])
    if declared_categorical or (words and _are_categories(levels, words, cells)):
        _refuse_near_levels(levels, cells)
        ordered = sorted(levels)
        codes = np.searchsorted(ordered, cells)
        if len(ordered) > len(cells) - FEWEST_SAMPLES + 1 and len(ordered) > len(cells) / 2:
            remedy = "Remove this column: it names the samples and does not group them."
            problem = f"is one of {len(ordered):,} categories of {name} in {len(cells):,} samples"
            raise BadCell(cells.index(ordered[0]), ordered[0], problem, remedy)
        indicators = codes == np.arange(1, max(2, len(ordered)))[:, None]
        return _Covariate(name, np.where(gaps, np.nan, indicators), ordered, int(gaps.sum()))
    for index, cell in enumerate(cells):
        number = numbers[cell]
        if number is None:
            remedy = "Correct it, or write NA for a gap; for categories, use words throughout."
            raise BadCell(index, cell, "is a word among numbers", remedy)
        if math.isinf(number):
            raise not_a_number(index, cell)
    marks = DecimalMarks()
    marks.watch("\n".join([*cells, ""]).encode())
    if doubt := marks.doubt():
        raise DataError(f"The covariate {shortened(name)}: {doubt}")
    return _Covariate(name, np.array([[numbers[cell] for cell in cells]]), [], int(gaps.sum()))


def _are_categories(levels: set[str], words: set[str], cells: list[str]) -> bool:
    """A few words among numbers are slips, not categories."""
    wordy = sum(cell in words for cell in cells)
    return 2 * len(words) >= len(levels) and 2 * wordy >= sum(cell in levels for cell in cells)


def _refuse_near_levels(levels: set[str], cells: list[str]) -> None:
    seen: dict[str, str] = {}
    for level in (cell for cell, _ in Counter(cells).most_common() if cell in levels):
        other = seen.setdefault(unicodedata.normalize("NFKC", level).casefold().rstrip("."), level)
        if other != level and len(level) > 2:
            problem = f"looks like another spelling of '{other}'"
            raise BadCell(cells.index(level), level, problem, "Spell each category in one way.")


def covariate_basis(
    table: CovariateTable, layout: str, samples: Indices, max_missing: float
) -> tuple[Floats, dict[str, Any]]:
    """The basis, and the record of how it came about. Of redundant covariates, the later goes."""
    covariates = table.covariates(layout, samples)
    columns = sum(len(covariate.values) for covariate in covariates)
    basis, rank = np.empty((min(columns, len(samples)), len(samples))), 0
    dropped: dict[str, list[str]] = {}
    used = []
    for covariate in covariates:
        if covariate.gaps / len(samples) > max_missing or covariate.gaps == len(samples):
            dropped.setdefault("missing", []).append(covariate.name)
            continue
        extremes = np.nanmin(covariate.values), np.nanmax(covariate.values)
        place = f"{table.table.label}, covariate {covariate.name}"
        warn_of_gap_codes(place, [covariate.values], *extremes)
        centred = steps.centre(covariate.values)
        lengths, noise = steps.lengths_of(centred.values), steps.rounding_noise(centred)
        redundant = []
        for at, row in enumerate(centred.values):
            rest = steps.without(row[None], basis[:rank])
            length = steps.lengths_of(rest)[0]
            if length > steps.NEGLIGIBLE * lengths[at] + noise[at]:
                basis[rank], rank = rest[0] / length, rank + 1
            else:
                redundant.append(at)
        if len(redundant) == len(lengths):
            reason = "constant" if (lengths <= noise).all() else "redundant"
            dropped.setdefault(reason, []).append(covariate.name)
            continue
        for at in redundant:
            dropped.setdefault("redundant", []).append(
                f"{covariate.name}={covariate.levels[at + 1]}"
            )
        used.append(covariate)
    if len(samples) - rank < FEWEST_SAMPLES:
        raise DataError(
            f"{table.table.label}: too many covariates: {counted(columns, 'covariate')} (counting "
            f"categories by level) for {counted(len(samples), 'sample')}. At least "
            f"{FEWEST_SAMPLES} samples must remain beyond them, so use at most "
            f"{len(samples) - FEWEST_SAMPLES:,}."
        )
    imputed = [covariate for covariate in used if covariate.gaps]
    return basis[:rank].copy(), {
        "layout": layout,
        "read": len(covariates),
        "used": len(used),
        "rank": rank,
        "categorical": {c.name: c.levels for c in used if c.levels},
        "dropped": {reason: listed(names) for reason, names in dropped.items()},
        "imputed": {"values": sum(c.gaps for c in imputed), **listed([c.name for c in imputed])},
    }
