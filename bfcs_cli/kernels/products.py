"""Correlations as float64 dot products that round the same way in any block.

BLAS adds in an order that depends on the shapes. Here each product is added up sample by sample,
so a value never depends on which other genes are computed with it. Compact genotypes are
expanded a few rows at a time.
"""

import numpy as np

from bfcs_cli.kernels.compiler import inline, kernel
from bfcs_cli.kernels.vectors import LANES, fma, load, minimum, splat, store, where
from bfcs_cli.study.types import MISSING_CODE, Markers
from bfcs_cli.support.arrays import Array, Floats, Indices

TILE = 32  # genes in a panel
BATCH = 6  # rows multiplied at once
_SPAN = 32 if LANES == 16 else 8  # so that BATCH × _SPAN sums fill the registers


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float64, alignment: int = 64) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + alignment, np.uint8)
    start = -raw.ctypes.data % alignment
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array


def panels_of(vectors: Floats) -> Floats:
    """Rows regrouped as tiles × samples × TILE, padded with zeros."""
    count, samples = vectors.shape
    panels = aligned_zeros((-(-count // TILE), samples, TILE))
    for tile, panel in enumerate(panels):
        rows = vectors[tile * TILE : (tile + 1) * TILE]
        panel[:, : len(rows)] = rows.T
    return panels


def genotype_arrays(markers: Markers) -> tuple[Array, Floats, Floats]:
    return np.ascontiguousarray(markers.codes), markers.means, markers.scales


@inline
def expand_marker(genotypes: tuple[Array, Floats, Floats], marker: int, out: Floats) -> None:
    codes, means, scales = genotypes
    mean, scale, row = means[marker], scales[marker], codes[marker]
    for sample in range(len(out)):
        code = row[sample]
        is_gap = code == MISSING_CODE if codes.dtype == np.int8 else code != code
        out[sample] = where(is_gap, 0.0, (code - mean) * scale)


@inline
def multiply_batch(
    source: Floats, rows: Indices, panel: Floats, out: Floats, offset: int, stride: int
) -> None:
    """The products of BATCH `rows` of `source` with a panel, to `offset` + row × `stride`."""
    factors = [source[rows[row]] for row in range(BATCH)]
    for lane in range(0, TILE, _SPAN):
        sums = [splat(0.0, np.float64, _SPAN)] * BATCH
        for sample in range(len(panel)):
            genes = load(panel, sample * TILE + lane, _SPAN)
            sums = [fma(genes, x[sample], total) for x, total in zip(factors, sums, strict=True)]
        for row, total in enumerate(sums):
            store(out, offset + row * stride + lane, total)


@kernel
def _multiply_rows(source: Floats, rows: Indices, panels: Floats, out: Floats) -> None:
    width = out.shape[1]
    for tile in range(len(panels)):
        for first in range(0, len(rows), BATCH):
            offset = first * width + tile * TILE
            multiply_batch(source, rows[first:], panels[tile], out, offset, width)


@kernel
def _multiply_markers(
    genotypes: tuple[Array, Floats, Floats],
    rows: Indices,
    panels: Floats,
    expanded: Floats,
    in_order: Indices,
    out: Floats,
) -> None:
    width = out.shape[1]
    for start in range(0, len(rows), len(expanded)):
        count = minimum(len(expanded), len(rows) - start)
        for row in range(count):
            expand_marker(genotypes, rows[start + row], expanded[row])
        for tile in range(len(panels)):
            for first in range(0, count, BATCH):
                offset = (start + first) * width + tile * TILE
                multiply_batch(expanded, in_order[first:], panels[tile], out, offset, width)


def _whole_batches(rows: Indices) -> Indices:
    return np.concatenate([rows, np.zeros(-len(rows) % BATCH, np.int64)])


def row_products(source: Floats, rows: Indices, vectors: Floats) -> Floats:
    """`source[rows] @ vectors.T`. For unit genes, these are correlations."""
    padded, panels = _whole_batches(rows), panels_of(vectors)
    out = np.empty((len(padded), len(panels) * TILE))
    _multiply_rows(np.ascontiguousarray(source), padded, panels, out)
    return out[: len(rows), : len(vectors)]


def marker_correlations(markers: Markers, rows: Indices, unit_genes: Floats) -> Floats:
    """The correlations of the markers `rows` (down) with the given unit genes (across)."""
    padded, panels = _whole_batches(rows), panels_of(unit_genes)
    out = np.empty((len(padded), len(panels) * TILE))
    expanded = np.empty((4 * BATCH, unit_genes.shape[1]))
    in_order = np.arange(len(expanded))
    _multiply_markers(genotype_arrays(markers), padded, panels, expanded, in_order, out)
    return out[: len(rows), : len(unit_genes)]
