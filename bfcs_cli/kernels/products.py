"""Correlations as float64 dot products that round the same way in any block.

BLAS adds in an order that depends on the shapes. Here each product is added up sample by sample,
so a value never depends on which other genes are computed with it. Compact genotypes are
expanded a few rows at a time.
"""

import numpy as np

from bfcs_cli.kernels.compiler import inline, kernel
from bfcs_cli.kernels.vectors import LANES, fma, load, splat, store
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


def read_only(array: Array) -> Array:
    """numba compiles anew for writable and read-only arrays; this makes all of them one kind."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def genotype_arrays(markers: Markers) -> tuple[Array, Floats, Floats]:
    return read_only(markers.codes), read_only(markers.means), read_only(markers.scales)


@inline
def expand_marker(genotypes: tuple[Array, Floats, Floats], marker: int, out: Floats) -> None:
    codes, means, scales = genotypes
    mean, scale, row = means[marker], scales[marker], codes[marker]
    gap = MISSING_CODE if codes.itemsize == 1 else np.inf
    for sample in range(len(out)):
        code = np.float64(row[sample])
        out[sample] = (code - mean) * scale if code == code and code != gap else 0.0


@inline
def multiply_batch(
    source: Floats, rows: Indices, panel: Floats, out: Floats, offset: int, stride: int
) -> None:
    """The products of BATCH `rows` of `source` with a panel, to `offset` + row × `stride`."""
    x0, x1, x2 = source[rows[0]], source[rows[1]], source[rows[2]]
    x3, x4, x5 = source[rows[3]], source[rows[4]], source[rows[5]]
    for lane in range(0, TILE, _SPAN):
        s0 = s1 = s2 = s3 = s4 = s5 = splat(0.0, np.float64, _SPAN)
        for sample in range(len(panel)):
            genes = load(panel, sample * TILE + lane, _SPAN)
            s0 = fma(genes, x0[sample], s0)
            s1 = fma(genes, x1[sample], s1)
            s2 = fma(genes, x2[sample], s2)
            s3 = fma(genes, x3[sample], s3)
            s4 = fma(genes, x4[sample], s4)
            s5 = fma(genes, x5[sample], s5)
        for row, total in enumerate((s0, s1, s2, s3, s4, s5)):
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
        count = min(len(expanded), len(rows) - start)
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
    _multiply_rows(read_only(source), padded, panels, out)
    return out[: len(rows), : len(vectors)]


def marker_correlations(markers: Markers, rows: Indices, unit_genes: Floats) -> Floats:
    """The correlations of the markers `rows` (down) with the given unit genes (across)."""
    padded, panels = _whole_batches(rows), panels_of(unit_genes)
    out = np.empty((len(padded), len(panels) * TILE))
    expanded = np.empty((4 * BATCH, unit_genes.shape[1]))
    in_order = np.arange(len(expanded))
    _multiply_markers(genotype_arrays(markers), padded, panels, expanded, in_order, out)
    return out[: len(rows), : len(unit_genes)]
