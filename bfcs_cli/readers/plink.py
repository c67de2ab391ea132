"""PLINK 1 (.bed, .bim, .fam) and PLINK 2 (.pgen, .pvar, .psam), both through pgenlib."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers import limits
from bfcs_cli.readers.cells import texts_of
from bfcs_cli.readers.lines import line_batches
from bfcs_cli.readers.matrix import GAP_CODE, Axis, LabelledMatrix
from bfcs_cli.readers.source import Opened, damaged, opened
from bfcs_cli.readers.store import Store, rows_per_chunk
from bfcs_cli.readers.variants import Variants, family_axis
from bfcs_cli.support.arrays import Array

MAGIC = b"\x6c\x1b"
_PGENLIB_GAP = -9
_COMPANIONS = {
    ".bed": ((".bim",), (".fam",)),
    ".pgen": ((".pvar", ".pvar.zst", ".bim"), (".psam", ".fam")),
}
_MEMBERS = {
    ".bed": ".bed",
    ".bim": ".bed",
    ".fam": ".bed",
    ".pgen": ".pgen",
    ".pvar": ".pgen",
    ".psam": ".pgen",
}


class Fileset(NamedTuple):
    genotypes: Path
    variants: Path
    samples: Path


def fileset_of(source: str | os.PathLike[str]) -> Fileset | None:
    """The three files, given any one of them or their common prefix."""
    path = Path(source)
    if path.suffix in _MEMBERS and os.path.isfile(path):  # noqa: PTH113 (never raises)
        mains = [path.with_suffix(_MEMBERS[path.suffix])]
    else:
        mains = [] if os.path.exists(path) else [Path(f"{path}{end}") for end in (".pgen", ".bed")]  # noqa: PTH110
    for main in mains:
        if _start_of(main).startswith(MAGIC):
            choices = [[main.with_suffix(end) for end in ends] for ends in _COMPANIONS[main.suffix]]
            return Fileset(main, *(next(filter(Path.exists, c), c[0]) for c in choices))
    return None


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(3)
    except OSError:
        return b""


def read_plink(files: Fileset, allowance: int) -> LabelledMatrix:
    """Counts of the non-reference alleles (A1 in PLINK 1), or their dosages."""
    for companion in files[1:]:
        if not companion.exists():
            raise DataError(f"{companion}: no such file. {files.genotypes} needs it beside it.")
    with (
        opened(files.genotypes) as main,
        opened(files.variants) as bim,
        opened(files.samples) as fam,
    ):
        variants, samples = _variants(bim), _samples(fam)
    shape = len(variants.names), samples.size
    mode = _start_of(files.genotypes)[2:]
    if mode == b"\0":
        raise DataError(f"{main.label}: an old, sample-major .bed. Convert it: plink --make-bed.")
    if mode == b"\x01":
        _check_bed_size(files, main.checksum["bytes"], shape)
        dtype: np.dtype[Any] = np.dtype(np.int8)

        def chunks(turned: bool) -> Iterator[Array]:
            return _genotype_chunks(
                files, shape, dosages=False
            )  # cheaper to read again than to keep
    else:
        store = Store(samples.size, allowance)
        for chunk in _genotype_chunks(files, shape, dosages=True):
            store.append(chunk)
        dtype, chunks = store.dtype, store.chunks
    form = "PLINK 1" if mode == b"\x01" else "PLINK 2"
    return variants.matrix(
        main.label, form, samples, dtype, chunks, [main.checksum, bim.checksum, fam.checksum]
    )


def _mismatch(files: Fileset, shape: tuple[int, int]) -> DataError:
    return DataError(
        f"{files.genotypes}: its size does not fit the {shape[0]:,} variants in "
        f"{files.variants.name} and the {shape[1]:,} samples in {files.samples.name}. "
        "One of the three is cut short or belongs to another set; copy them anew."
    )


def _check_bed_size(files: Fileset, size: int, shape: tuple[int, int]) -> None:
    """Four genotypes share a byte, so a sample too few shows only in the unused bits."""
    width = -(-shape[1] // 4)
    if size != 3 + shape[0] * width:
        raise _mismatch(files, shape)
    start = np.fromfile(files.genotypes, np.uint8, min(shape[0], 1000) * width, offset=3)
    if shape[1] % 4 and (start[width - 1 :: width] >> 2 * (shape[1] % 4)).any():
        raise _mismatch(files, shape)


@contextmanager
def _reader(files: Fileset, shape: tuple[int, int]) -> Iterator[Any]:
    import pgenlib

    try:
        path = os.fsencode(files.genotypes)
        with pgenlib.PgenReader(path, raw_sample_ct=shape[1], variant_ct=shape[0]) as reader:
            yield reader
    except RuntimeError as error:
        cause = error.args[0].decode() if isinstance(error.args[0], bytes) else error
        raise damaged(str(files.genotypes), str(cause).removeprefix("Error: ")) from error


def _genotype_chunks(files: Fileset, shape: tuple[int, int], dosages: bool) -> Iterator[Array]:
    step = rows_per_chunk(shape[1])
    with _reader(files, shape) as reader:
        for start in range(0, shape[0], step):
            stop = min(start + step, shape[0])
            chunk = np.empty((stop - start, shape[1]), np.float32 if dosages else np.int8)
            (reader.read_dosages_range if dosages else reader.read_range)(start, stop, chunk)
            if chunk.min() == _PGENLIB_GAP:
                chunk[chunk == _PGENLIB_GAP] = np.nan if dosages else GAP_CODE
            yield chunk


def _columns(
    source: Opened, untitled: dict[int, list[str]], wanted: list[str]
) -> Iterator[tuple[list[int], dict[str, list[str]]]]:
    """Line numbers and the wanted columns that exist. `untitled` gives titles by field count."""
    titles: list[str] = []
    for first, lines in line_batches(source):
        numbers, rows = [], []
        for number, line in enumerate(lines, first):
            if not titles and line.startswith(b"#"):
                titles = [] if line.startswith(b"##") else texts_of(b"\n".join(line[1:].split()))
            elif cells := line.split():
                titles = titles or untitled.get(len(cells), untitled[6])
                if len(cells) < len(titles):
                    raise DataError(
                        f"{source.label}, line {number:,}: {len(cells)} fields where "
                        f"{len(titles)} are needed. The file may be cut short; copy it anew."
                    )
                numbers.append(number)
                rows.append(cells)
        if rows:
            found = {title: titles.index(title) for title in wanted if title in titles}
            yield numbers, {t: texts_of(b"\n".join([r[c] for r in rows])) for t, c in found.items()}


def _variants(source: Opened) -> Variants:
    variants = Variants(source.label)
    bim = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
    wanted = ["CHROM", "POS", "ID", "ALT"]
    for numbers, columns in _columns(source, {6: bim, 5: bim[:2] + bim[3:]}, wanted):
        if len(columns) < len(wanted):
            raise damaged(source.label, "the header lacks one of CHROM, POS, ID and ALT")
        variants.add(numbers, *(columns[title] for title in wanted))
    return variants


def _samples(source: Opened) -> Axis:
    families: list[str] = []
    individuals: list[str] = []
    fam = ["FID", "IID", "PAT", "MAT", "SEX"]
    for _, columns in _columns(source, {6: fam}, fam[:2]):
        families += columns.get("FID", [])
        individuals += columns.get("IID", [])
        limits.check_limit(source.label, len(individuals), limits.SAMPLES, "samples")
    if not individuals:
        raise damaged(source.label, "it lists no IID")
    return family_axis(families or ["0"] * len(individuals), individuals)
