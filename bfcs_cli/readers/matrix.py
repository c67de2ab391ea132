"""The one type that every reader of genotypes or expression returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from bfcs_cli.support.arrays import Array, Floats, Indices, Mask

if TYPE_CHECKING:  # kernels import this module, and need no Arrow
    from bfcs_cli.readers.source import Checksum

MISSING_CODE = -128  # a gap among int8 values; floats use NaN
IN_ROWS, IN_COLUMNS = "samples-in-rows", "samples-in-columns"
ARRAY, FRAME = "array", "data frame"  # the formats of what a Python caller hands over


def gaps_of(values: Array) -> Mask:
    """Where values are missing."""
    gaps: Mask = values == MISSING_CODE if values.dtype == np.int8 else np.isnan(values)
    return gaps


def widened(values: Array, dtype: Any) -> Array:
    """The values as `dtype`; int8 gaps become NaN. The result may be the input itself."""
    if values.dtype == np.int8 and dtype != np.int8:
        wide = values.astype(dtype)
        wide[values == MISSING_CODE] = np.nan
        return wide
    return values.astype(dtype, copy=False)


def compacted(values: Array) -> Array:
    """The same values in the smallest of int8, float32 and float64 that loses nothing."""
    if values.dtype == np.int8:
        return values
    with np.errstate(invalid="ignore", over="ignore"):
        glance = values.flat[:64]  # most tables of fractions show it at once
        if (np.abs(glance.astype(np.float32) - glance) > 0).any():
            return values
        small = values.astype(np.int8)
        if (small == values).all() and MISSING_CODE not in small:
            return small
        gaps = np.isnan(values)
        if (((small == values) & (small != MISSING_CODE)) | gaps).all():
            small[gaps] = MISSING_CODE
            return small
        single = values.astype(np.float32, copy=False)
    return single if ((single == values) | gaps).all() else values


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of a matrix."""

    size: int
    names: list[str] | None = None
    aliases: tuple[list[str], ...] = ()  # other spellings of all names, such as PLINK's FID_IID
    title: str = ""  # of the column that holds the names

    @classmethod
    def named(cls, names: list[str], *aliases: list[str]) -> "Axis":
        return cls(len(names), names, aliases)

    @property
    def spellings(self) -> list[list[str]]:
        return [] if self.names is None else [self.names, *self.aliases]

    def names_or(self, noun: str) -> list[str]:
        """The names, or else such as gene1, gene2 and so on."""
        return self.names or [f"{noun}{number}" for number in range(1, self.size + 1)]


@dataclass(frozen=True)
class SampleAxes:
    """The axes of one input that may hold its samples."""

    label: str
    layout_option: str
    axes: dict[str, Axis]  # by layout
    in_memory: bool = False

    @classmethod
    def of(
        cls, label: str, option: str, rows: Axis, columns: Axis, layout: str, in_memory: bool
    ) -> "SampleAxes":
        axes = {IN_COLUMNS: columns, IN_ROWS: rows}
        return cls(label, option, {layout: axes[layout]} if layout in axes else axes, in_memory)


@dataclass(frozen=True)
class Sites:
    """Positions as a file gives them. NaN stands for an unknown position."""

    chromosomes: list[str]
    chromosome: Indices  # into `chromosomes`
    start: Floats
    end: Floats
    unit: str = ""  # "bp" or "cM", if the file declares it

    def where(self, kept: Mask) -> "Sites":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def take(self, rows: Indices) -> "Sites":
        start = self.start[rows]
        end = start if self.end is self.start else self.end[rows]
        return Sites(self.chromosomes, self.chromosome[rows], start, end, self.unit)


class SiteBuilder:
    """Collects positions batch by batch, without a Python object for each."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._parts: list[tuple[Array, Floats, Floats]] = []

    def add(self, chromosomes: Sequence[str], start: Floats, end: Floats | None = None) -> None:
        found = [
            self._codes.setdefault(name, len(self._codes)) for name in dict.fromkeys(chromosomes)
        ]
        if len(found) == 1:
            codes = np.full(len(chromosomes), found[0], np.int32)
        else:
            codes = np.fromiter(map(self._codes.__getitem__, chromosomes), np.int32)
        self._parts.append((codes, start, start if end is None else end))

    def build(self, unit: str = "") -> Sites:
        """`unit` is the file's; positions in kb or Mb must have been added in base pairs."""
        unit = "bp" if unit in ("kb", "Mb") else unit
        codes, starts, ends = zip(*self._parts, strict=True)
        chromosome, start = np.concatenate(codes, dtype=np.int64), np.concatenate(starts)
        if starts[0] is ends[0]:
            return Sites(list(self._codes), chromosome, start, start, unit)
        end = np.concatenate(ends)
        return Sites(list(self._codes), chromosome, np.fmin(start, end), np.fmax(start, end), unit)


class Values(Protocol):
    """A `Store`, or `Streamed` values that are read anew on each pass."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def chunks(self) -> Callable[[bool], Iterator[Array]]: ...


class Streamed(NamedTuple):
    """Values that `chunks(turned)` reads anew each time; see `LabelledMatrix.chunks`."""

    dtype: np.dtype[Any]
    chunks: Callable[[bool], Iterator[Array]]


class Aside(NamedTuple):
    """A column that holds no values."""

    title: str
    role: str  # "names", "chromosome", "start", "end" or "annotation"
    word: str = ""  # one of its cells, if its content is what set it aside
    cells: list[str] | None = None  # all of them, if they may be the names of numbered rows
    mixed: bool = False  # it has measurements among its words


@dataclass
class Reading:
    """How an input was read, for --dry-run and the summary."""

    format: str = ""
    files: list["Checksum"] = field(default_factory=list)
    aside: list[Aside] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)  # entries of the summary
    remarks: list[str] = field(default_factory=list)  # short sentences for the user
    # The names of records that cannot be used, by a reason such as "without genotypes".
    skipped: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class LabelledMatrix:
    """A matrix as it lies in its file; which axis holds the samples may still be open."""

    label: str  # the input's name in messages
    rows: Axis
    columns: Axis
    values: Values
    reading: Reading = field(default_factory=Reading)
    layout: str | None = None  # IN_ROWS or IN_COLUMNS, where the format fixes it
    sites: dict[str, Sites] = field(default_factory=dict)  # by the layout under which they apply
    counts_alleles: bool = False  # the values are known to run from 0 to 2

    @property
    def in_memory(self) -> bool:
        return self.reading.format in (ARRAY, FRAME)

    def samples(self, layout: str) -> Axis:
        return self.rows if layout == IN_ROWS else self.columns

    def features(self, layout: str) -> Axis:
        return self.columns if layout == IN_ROWS else self.rows

    def chunks(self, turned: bool) -> Iterator[Array]:
        """A few rows at a time; if `turned`, a few columns, each turned into a row."""
        return self.values.chunks(turned)

    def to_array(self) -> Floats:
        """All values, with NaN for gaps."""
        return np.concatenate([widened(chunk, np.float64) for chunk in self.chunks(False)])
