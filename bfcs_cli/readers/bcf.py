"""BCF, through cyvcf2 and htslib."""

import os
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from bfcs_cli.errors import DataError
from bfcs_cli.readers import limits
from bfcs_cli.readers.matrix import Axis, LabelledMatrix
from bfcs_cli.readers.source import Opened, damaged
from bfcs_cli.readers.store import Store, rows_per_chunk
from bfcs_cli.readers.variants import Calls, Variants, dosages_of, no_samples
from bfcs_cli.support.arrays import Array

_HTS_LOG_OFF = 0
_MISSING, _NO_ALLELE = -1, -2  # the second pads the calls of lower ploidy
_CHUNK_CELLS = 1 << 17


def read_bcf(source: Opened, allowance: int) -> LabelledMatrix:
    from cyvcf2 import VCF
    from cyvcf2.cyvcf2 import set_htslib_log_level

    set_htslib_log_level(_HTS_LOG_OFF)
    count = _record_count(source)
    # Given a descriptor, htslib has no name that it could take for a URL. It closes the copy.
    descriptor = os.dup(source.file.fileno())
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        file = VCF(descriptor)
    except Exception as error:  # cyvcf2 raises plain Exception
        raise damaged(source.label, "its header cannot be read") from error
    try:
        samples = list(file.samples)
        if not samples:
            raise no_samples(source.label)
        limits.check_limit(source.label, len(samples), limits.SAMPLES, "samples")
        variants, store = Variants(source.label), Store(len(samples), allowance)
        records = _records(source.label, file)
        while batch := list(islice(records, rows_per_chunk(len(samples), _CHUNK_CELLS))):
            fields = [(r.CHROM, str(r.POS), r.ID or ".", ",".join(r.ALT)) for r in batch]
            variants.add(range(len(batch)), *map(list, zip(*fields, strict=True)))
            variants.notes["dosages"] += sum("DS" in record.FORMAT for record in batch)
            store.append(_dosages(source.label, batch, len(samples)))
    finally:
        file.close()
    if store.height != count:
        raise damaged(source.label, f"only {store.height:,} of {count:,} records can be read")
    return variants.matrix(source.label, "BCF", Axis.named(samples), store.dtype, store.chunks)


def _record_count(source: Opened) -> int:
    """Walks the lengths of the records, since htslib may take a cut for the end of the file."""
    count, skip, rest = -1, 5, b""
    for chunk in source.chunks():
        data, at = rest + chunk, skip
        while at + 8 <= len(data):
            # The header has one length; a record has two, for its shared and its per-sample part.
            lengths = [data[at : at + 4], data[at + 4 : at + 8]][: 1 if count < 0 else 2]
            at += sum(4 + int.from_bytes(length, "little") for length in lengths)
            count += 1
        skip, rest = max(0, at - len(data)), data[at:]
    if skip or rest:
        raise damaged(source.label, "it ends inside a record")
    return count


def _records(label: str, file: Any) -> Iterator[Any]:
    try:
        yield from iter(file.__next__, None)
    except Exception as error:
        raise damaged(label, "a record cannot be read") from error


def _dosages(label: str, batch: list[Any], samples: int) -> Array:
    genotypes: dict[int, Array] = {}
    written = None
    for row, record in enumerate(batch):
        keys = record.FORMAT
        if "GT" not in keys and "DS" not in keys:
            raise DataError(
                f"{label}, variant {record.CHROM}:{record.POS}: FORMAT has neither GT nor DS. "
                "Call the genotypes, or add dosages (bcftools +tag2tag)."
            )
        if "GT" in keys:
            genotypes[row] = record.genotype.array()[:, :-1].T  # the last column is the phase
        if "DS" in keys:
            written = np.full((len(batch), samples), np.nan) if written is None else written
            written[row] = _written(label, record)
    ploidy = max(map(len, genotypes.values()), default=1)
    alleles = np.full((ploidy, len(batch), samples), _NO_ALLELE, np.int16)
    for row, genotype in genotypes.items():
        alleles[: len(genotype), row] = genotype
    present = (alleles != _NO_ALLELE).sum(axis=0, dtype=np.int8)
    called = (present > 0) & ~(alleles == _MISSING).any(axis=0)
    shares = (alleles > 0).sum(axis=0, dtype=np.int8) / np.where(called, present, np.nan)
    return dosages_of(Calls(shares, called & (present == 1)), written)


def _written(label: str, record: Any) -> Array:
    values = record.format("DS")
    if values.dtype.kind not in "fi" or np.isinf(values).any():
        raise damaged(label, f"DS of {record.CHROM}:{record.POS} is not a finite number")
    with np.errstate(invalid="ignore"):  # htslib marks gaps with signalling NaNs
        sums: Array = np.where(values < -(2**30), np.nan, values.astype(np.float64)).sum(axis=1)
    return sums
