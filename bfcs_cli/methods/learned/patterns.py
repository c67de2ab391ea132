"""A study's markers as vectors. With founder probabilities, a fitted pattern is the vector."""

from collections.abc import Callable

import numpy as np

from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.model.learned import founders
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.learned.linkage import dot, unit
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles, row_chunks

Correlator = Callable[[Array], Array]
Rows = tuple[Array, Indices]  # vectors, and which of them to take


def parts_of(rows: int, study: Study) -> list[slice]:
    return row_chunks(rows, len(study.samples))


def marker_rows(study: Study, marker: Indices) -> Singles:
    """Markers × samples, free of the covariates and of length 1; zero for NO_MARKER."""
    rows = np.empty((len(marker), len(study.samples)), np.float32)
    basis = study.covariate_basis.astype(np.float32)
    for part in parts_of(len(marker), study):
        values = study.markers.standardised(marker[part])
        rows[part] = values - values @ basis.T @ basis if len(basis) else values
    rows[marker == NO_MARKER] = 0
    return rows


def _founder_rows(
    study: Study, marker: Indices, shrink: Shrinkage | None
) -> tuple[Singles, Singles, Indices]:
    """Of the distinct markers: their founders × samples, and `axes_of` those. Also the place of
    each marker among them."""
    rows = study.markers.founder_rows(marker)
    _, firsts, place = np.unique(rows.max(axis=1), return_index=True, return_inverse=True)
    values = marker_rows(study, rows[firsts].ravel())
    values = (shrink(values) if shrink else values).reshape(*rows[firsts].shape, values.shape[1])
    return values, founders.axes_of(values), place


def spaces(study: Study, marker: Indices, shrink: Shrinkage | None = None) -> Singles:
    """Markers × axes × samples: an orthonormal basis of each one's founder probabilities."""
    values, axes, place = _founder_rows(study, marker, shrink)
    return np.asarray((axes @ values)[place])


def correlator(study: Study, marker: Indices) -> Correlator:
    """From unit vectors to their correlations with these markers, as vectors × markers.

    With founders, it is the multiple correlation with all founders of each marker.
    """
    if study.markers.founders is None:
        rows = marker_rows(study, marker)
        return lambda vectors: vectors @ rows.T
    values, axes, place = _founder_rows(study, marker, None)
    basis = (axes @ values).reshape(-1, values.shape[2])

    def correlate(vectors: Array) -> Array:
        along = (vectors @ basis.T).reshape(len(vectors), *axes.shape[:2])
        return np.asarray(np.sqrt(dot(along, along))[:, place])

    return correlate


def highest_founders(study: Study, marker: Indices, effects: Floats) -> tuple[Indices, Floats]:
    """From `founder_effects`: the row of each highest founder, and its lead over the lowest."""
    rows = study.markers.founder_rows(marker)[np.arange(len(marker)), np.nanargmax(effects, axis=1)]
    return rows, np.nanmax(effects, axis=1) - np.nanmin(effects, axis=1)


def founder_effects(
    study: Study, marker: Indices, vectors: Array, shrink: Shrinkage | None = None
) -> Floats:
    """Rows × founders: the least-squares fit of each vector on its marker's probabilities, with a
    mean of 0. The `vectors` are shrunk already. NaN for a founder that the marker lacks."""
    weights, rows = _weights(study, marker, vectors, shrink), study.markers.founder_rows(marker)
    effects = np.ma.masked_where(rows == NO_MARKER, weights * study.markers.scales[rows])
    return np.asarray((effects - effects.mean(axis=1, keepdims=True)).filled(np.nan))


def _weights(study: Study, marker: Indices, vectors: Array, shrink: Shrinkage | None) -> Singles:
    """Of the founders' `marker_rows` in that fit."""
    weights = np.empty(study.markers.founder_rows(marker).shape, np.float32)
    for part in parts_of(len(marker), study):
        values, axes, place = _founder_rows(study, marker[part], shrink)
        along = dot(axes[place], dot(values[place], vectors[part, None])[:, None])
        weights[part] = dot(axes[place].mT, along[:, None])
    return weights


def fitted_rows(
    study: Study, marker: Indices, vectors: Array, shrink: Shrinkage | None = None
) -> Singles:
    """As `marker_rows`. With founders, each row is the pattern that fits its shrunk vector."""
    if study.markers.founders is None:
        return marker_rows(study, marker)
    vectors = np.broadcast_to(vectors, (len(marker), len(study.samples))).astype(np.float32)
    weights, rows = _weights(study, marker, vectors, shrink), study.markers.founder_rows(marker)
    fitted = np.zeros(vectors.shape, np.float32)
    for weight, founder in zip(weights.T, rows.T, strict=True):
        fitted += weight[:, None] * marker_rows(study, founder)
    return unit(fitted)


def fitted_calls(study: Study, marker: Indices, vectors: Array, shrink: Shrinkage) -> Singles:
    """As `Markers.calls`, of the genotypes as read. With founders, as for `fitted_rows`."""
    markers = study.markers.as_read
    if markers.founders is None:
        return markers.calls(marker)
    effects = np.nan_to_num(founder_effects(study, marker, vectors, shrink)).astype(np.float32)
    rows = markers.founder_rows(marker)
    calls = markers.calls(rows.ravel()).reshape(*rows.shape, -1)
    return dot(np.where(rows[..., None] == NO_MARKER, 0, calls).mT, effects[:, None])


def shared_patterns(
    study: Study, marker: Indices, genes: Rows, targets: Rows, shrink: Shrinkage
) -> Floats:
    """`founders.shared_pattern` at each row's marker; 1 where a marker has only one pattern."""
    shared, n = np.ones(len(marker)), study.effective_samples
    order = np.argsort(marker, kind="stable")
    for part in (order[at] for at in parts_of(len(order) * (study.markers.freedom > 1), study)):
        space = spaces(study, marker[part], shrink)
        ours, theirs = (vectors[rows[part]] for vectors, rows in (genes, targets))
        shared[part] = founders.shared_pattern(space, ours, theirs, n)
    return shared
