"""The table that says which names belong to the same sample."""

from dataclasses import dataclass, field, replace
from itertools import permutations, product

from bfcs_cli.errors import DataError
from bfcs_cli.readers.matrix import Aside, Axis, LabelledMatrix, Reading, SampleAxes
from bfcs_cli.readers.tables.table import Strings, plain_title

_MOST_COLUMNS = 8  # that hold names of either input; the best are compared in pairs
_EXPRESSION_TITLES = ("expr", "rna", "pheno")


@dataclass(frozen=True)
class SampleMap:
    """Other names for the samples of the first table; the likelier reading comes first."""

    readings: list[dict[str, str]] = field(default_factory=list)
    rows: int = 0
    account: Reading = field(default_factory=Reading)

    def applied(self, side: SampleAxes) -> SampleAxes:
        """A sample that the map leaves out keeps its name, unless the map gives that to another."""
        if not self.readings:
            return side
        axes = {}
        for layout, axis in side.axes.items():
            mapped = []
            for reading, names in product(self.readings, axis.spellings):
                taken = {reading[name] for name in names if name in reading}
                if taken:
                    mapped.append([reading.get(n, "" if n in taken else n) for n in names])
            axes[layout] = Axis.named(*mapped) if mapped else axis
        return replace(side, axes=axes)


def sample_map_of(table: Strings, markers: LabelledMatrix, expr: LabelledMatrix) -> SampleMap:
    """The pairs of names in the two columns that fit the inputs.

    Either may hold the markers' names; if both could, it is the first. A header needs no
    detection, since its titles match no sample.
    """
    whole = table.without_header()
    columns = {
        c: list(cells) for c, cells in enumerate(zip(*whole.rows, strict=True)) if any(cells)
    }
    if len(columns) > 2 and not table.header[0]:
        columns.pop(0, None)  # row numbers
    if len(columns) < 2:
        raise DataError(
            f"{table.label}: a sample map needs two columns: a sample's name in --markers, and "
            "its name in --expr."
        )
    listed = set().union(*columns.values()) - {"", "NA"}
    known = _names_in(markers, listed), _names_in(expr, listed)
    used = sorted(_best_columns(table, columns, *known) if len(columns) > 2 else columns)
    if plain_title(table.header[used[0]]).startswith(_EXPRESSION_TITLES):
        used.reverse()
    choices = [used, used[::-1]]
    fits = [_pairs_at_hand(columns[ours], columns[theirs], *known) for ours, theirs in choices]
    if len(fits[1]) > len(fits[0]):
        choices, fits = choices[::-1], fits[::-1]
    ours, theirs = (columns[column] for column in choices[0])
    # A table for a whole study gives a donor several samples; those at hand decide.
    forward: dict[str, str] = {}
    backward: dict[str, str] = {}
    at_hand = set(fits[0])
    for at, pair in enumerate(zip(ours, theirs, strict=True)):
        if not listed.issuperset(pair) or (at_hand and pair not in at_hand):
            continue
        for reading, (name, other) in ((forward, pair), (backward, pair[::-1])):
            if reading.setdefault(name, other) != other:
                raise DataError(
                    f"{whole.place(at)}: '{name}' is paired with both '{reading[name]}' and "
                    f"'{other}'. Keep one of the two."
                )
    for name, other in zip(ours, theirs, strict=True):
        if name in listed and other in listed and name not in forward and other not in backward:
            forward[name], backward[other] = other, name
    roles = dict(zip(choices[0], ("names of --markers", "names of --expr"), strict=True))
    titled = not table.table.header_number or not set(table.header) & (known[0] | known[1])
    titles = [(titled and title) or f"column {c + 1}" for c, title in enumerate(table.header)]
    aside = [Aside(titles[c], roles.get(c, "unused")) for c in columns]
    rows = len(table.rows if titled else whole.rows)
    account = Reading(table.table.format, aside=aside, notes={**table.table.notes})
    return SampleMap([forward, backward], rows, account)


def _names_in(matrix: LabelledMatrix, listed: set[str]) -> set[str]:
    """Those of the `listed` names that the matrix has, on either axis or in a spare column."""
    spare = [column.cells for column in matrix.reading.aside if column.cells]
    lists = [*matrix.rows.spellings, *matrix.columns.spellings, *spare]
    return set().union(*map(listed.intersection, lists))


def _pairs_at_hand(
    ours: list[str], theirs: list[str], markers: set[str], expr: set[str]
) -> set[tuple[str, str]]:
    return {(a, b) for a, b in zip(ours, theirs, strict=True) if a in markers and b in expr}


def _best_columns(
    table: Strings, columns: dict[int, list[str]], markers: set[str], expr: set[str]
) -> tuple[int, int]:
    """The two columns that pair most samples. It is an error if others pair as many otherwise."""
    likely = sorted(columns, key=lambda c: -len((markers | expr).intersection(columns[c])))
    found = {
        (a, b): _pairs_at_hand(columns[a], columns[b], markers, expr)
        for a, b in permutations(likely[:_MOST_COLUMNS], 2)
    }
    counts = {c: min(len({a for a, _ in p}), len({b for _, b in p})) for c, p in found.items()}
    best = max(sorted(counts), key=counts.__getitem__)
    if not counts[best]:
        raise DataError(
            f"{table.label}: no two of its {len(columns):,} columns hold a sample's name in "
            "--markers and its name in --expr. Check that this is the right file."
        )
    for other, count in counts.items():
        if count == counts[best] and set(other) != set(best) and found[other] != found[best]:
            first, second = (" and ".join(str(c + 1) for c in pair) for pair in (best, other))
            raise DataError(
                f"{table.label}: columns {first}, or {second}, could pair the samples. "
                "Keep only the two that are meant."
            )
    return best
