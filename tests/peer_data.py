"""Data and plain anchors for the tests of BGe, Trigger and LCD."""

from dataclasses import replace

import numpy as np
from helpers import study_of

from bfcs_cli.study.types import Positions

SPACING, WINDOW = 100, 250


def linked_data(seed, samples=80, genes=20, markers=40, strength=1.0):
    """Markers in runs of four that are alike, and genes in short chains below them."""
    rng = np.random.default_rng(seed)
    founders = rng.binomial(2, 0.4, (-(-markers // 4), samples)).repeat(4, axis=0)[:markers]
    redrawn = rng.random(founders.shape) < 0.15
    codes = np.where(redrawn, rng.binomial(2, 0.4, founders.shape), founders).astype(np.int8)
    expr = rng.standard_normal((genes, samples))
    for gene in range(genes):
        expr[gene] += strength * (expr[gene - 1] if gene % 4 else 1.5 * codes[gene % markers])
    return codes, expr * rng.uniform(0.5, 2, (genes, 1)) + rng.normal(0, 1, (genes, 1))


def placed_study(markers, expr):
    """Gene i lies at marker i. The last gene is on a chromosome without markers."""
    marker_places, gene_places = (np.arange(len(x)) * float(SPACING) for x in (markers, expr))
    chromosome = (np.arange(len(expr)) == len(expr) - 1).astype(int)
    study = study_of(
        markers,
        expr,
        Positions(np.zeros(len(markers), int), marker_places, marker_places),
        Positions(chromosome, gene_places, gene_places),
    )
    strength = np.abs(np.corrcoef(markers))
    first_copy = np.argmax(strength > 1 - 1e-12, axis=1)
    return replace(study, markers=replace(study.markers, first_copy=first_copy))


def anchor_options(anchor):
    return {"anchor": anchor, "cis_window": WINDOW if "cis" in anchor else None}


def allowed_markers(markers, expr, anchor):
    """Genes × markers, for a `placed_study`."""
    allowed = np.ones((len(expr), len(markers)), bool)
    if "cis" in anchor:
        allowed = np.abs(np.arange(len(expr))[:, None] - np.arange(len(markers))) * SPACING < WINDOW
        allowed[-1] = False
    if "best" in anchor:
        strength = np.abs(np.corrcoef(expr, markers)[: len(expr), len(expr) :]).round(12)
        best = np.where(allowed, strength, -1).argmax(axis=1)
        allowed &= np.arange(len(markers)) == best[:, None]
    return allowed


def without(covariates, values):
    """Residuals of each row on an intercept and the covariates."""
    design = np.vstack([np.ones(values.shape[1]), covariates]).T
    return values - (design @ np.linalg.lstsq(design, values.T.astype(float))[0]).T


def adjusted_study(markers, expr, covariates):
    study = study_of(markers, without(covariates, expr) + expr.mean(axis=1, keepdims=True))
    basis = np.linalg.qr((covariates - covariates.mean(axis=1, keepdims=True)).T).Q.T
    scales = 1 / np.linalg.norm(without(covariates, markers), axis=1)
    return replace(study, covariate_basis=basis, markers=replace(study.markers, scales=scales))
