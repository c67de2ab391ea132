"""The way in: tell an input's format by its content, and call its reader."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bfcs_cli.errors import DataError
from bfcs_cli.readers import frames, plink
from bfcs_cli.readers.excel import is_workbook, workbook_grid
from bfcs_cli.readers.grid import Grid, Strings
from bfcs_cli.readers.matrix import LabelledMatrix
from bfcs_cli.readers.memory import memory_grid, numeric_matrix
from bfcs_cli.readers.source import Checksum, Opened, is_path, opened
from bfcs_cli.readers.store import DEFAULT_ALLOWANCE
from bfcs_cli.readers.table import table_matrix
from bfcs_cli.readers.text import text_grid
from bfcs_cli.settings import Source

_VCF, _BCF = b"##fileformat=VCF", b"BCF\x02"
_FOREIGN = {
    (b"RDX2", b"RDX3", b"X\n\0\0", b"RDA2"): "an R data file. Export the table with write.csv",
    (b"\x89HDF",): "an HDF5 file. Export the table as CSV or Parquet",
    (b"\x93NUMPY",): "a NumPy file, which has no names. Pass the array to bfcs_cli.infer",
    (b"FEA1",): "a Feather file of version 1. Save it again with a current Arrow",
    (b"\x1f\x8b", b"PK\x03\x04"): "an archive inside an archive. Unpack it",
    (b"<!DOCTYPE", b"<!doctype", b"<html"): "a web page. Download the data itself",
    (b"version https://git-lfs",): "a Git LFS pointer. Fetch the data with git lfs pull",
}


def read_strings(source: Source, option: str = "input") -> Strings:
    """A small table of text, from a file in any table format or from a data frame."""
    with open_grid(source, option) as (grid, checksum):
        return Strings.of(grid, [checksum])


def read_matrix(
    source: Source,
    option: str = "input",
    genotypes: bool = False,
    allowance: int = DEFAULT_ALLOWANCE,
) -> LabelledMatrix:
    """A numeric matrix. Values beyond `allowance` bytes wait in a temporary file."""
    if not is_path(source):
        if matrix := numeric_matrix(source, option, allowance):
            return matrix
    elif genotypes and (fileset := plink.fileset_of(source)):
        return plink.read_plink(fileset, allowance)
    elif genotypes:
        with opened(source) as file:
            return replace(_genotypes(file, option, allowance), files=[file.checksum])
    with open_grid(source, option) as (grid, checksum):
        return replace(table_matrix(grid, genotypes, allowance), files=[checksum])


@contextmanager
def open_grid(source: Source, option: str) -> Iterator[tuple[Grid, Checksum]]:
    if is_path(source):
        with opened(source) as file:
            yield _file_grid(file, option), file.checksum
    else:
        yield memory_grid(source, option)


def _genotypes(file: Opened, option: str, allowance: int) -> LabelledMatrix:
    start = b"" if is_workbook(file) else file.start()
    if _is_vcf(start) and not start.startswith(_BCF):
        from bfcs_cli.readers.vcf import read_vcf

        return read_vcf(file, allowance)
    if start.startswith(_BCF):
        from bfcs_cli.readers.bcf import read_bcf

        return read_bcf(file, allowance)
    return table_matrix(_file_grid(file, option), True, allowance)


def _is_vcf(start: bytes) -> bool:
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\r\n ")
    return text.startswith(_VCF) or b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT" in text


def _file_grid(file: Opened, option: str) -> Grid:
    if is_workbook(file):
        return workbook_grid(file)
    magic = file.rewound().read(6)
    if magic.startswith(b"PAR1") and not magic[4:].decode("latin-1").isprintable():
        return frames.parquet_grid(file)
    if magic == b"ARROW1":
        return frames.feather_grid(file)
    start = file.start()
    if start.startswith(plink.MAGIC) and option == "--markers":
        raise DataError(
            f"{file.label}: PLINK genotypes are read with the two files beside them. "
            "Give the path of an uncompressed .bed or .pgen file."
        )
    if _is_vcf(start) or start.startswith((_BCF, plink.MAGIC)):
        raise DataError(
            f"{file.label}: this file holds genotypes, but was given as {option}. "
            "Give it as --markers; the files may be swapped."
        )
    for marks, what in _FOREIGN.items():
        if start.startswith(marks):
            raise DataError(f"{file.label}: this is {what}.")
    return text_grid(file)
