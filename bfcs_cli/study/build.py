"""From the user's inputs to a study: read, match, prepare, place."""

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from bfcs_cli.errors import DataError, UsageError
from bfcs_cli.readers import limits
from bfcs_cli.readers.formats import read_matrix, read_strings
from bfcs_cli.readers.plink import fileset_of
from bfcs_cli.readers.source import Checksum, is_path
from bfcs_cli.readers.store import DEFAULT_ALLOWANCE
from bfcs_cli.settings import STANDARD_STREAM, Inputs, Preparation, flag
from bfcs_cli.study import checks, names
from bfcs_cli.study.covariates import CovariateTable, covariate_basis
from bfcs_cli.study.features import KEPT, REPEATED, Features, dropped_by_reason, feature_record
from bfcs_cli.study.genes import prepare_genes
from bfcs_cli.study.id_columns import warn_of_numbered_genes
from bfcs_cli.study.markers import coding_range, prepare_markers
from bfcs_cli.study.pairing import SampleMap
from bfcs_cli.study.placing import loci_of, place
from bfcs_cli.study.record import listed
from bfcs_cli.study.sample_map import sample_map_of
from bfcs_cli.study.samples import match_samples, without_row_numbers, without_sparse
from bfcs_cli.study.types import UNPLACED, Positions, Study
from bfcs_cli.study.values import check_expression
from bfcs_cli.support.arrays import Array, Floats
from bfcs_cli.support.memory import return_freed_memory
from bfcs_cli.support.wording import size_text

_SOURCES = ("markers", "expr", "covariates", "marker_pos", "gene_pos", "sample_map")


def _paths(inputs: Inputs) -> dict[str, str]:
    sources = {name: getattr(inputs, name) for name in _SOURCES}
    return {name: os.fspath(source) for name, source in sources.items() if is_path(source)}


def input_files(inputs: Inputs) -> list[Path]:
    """Every file that `load_study` would read, PLINK's companions included."""
    files: list[Path] = []
    for name, path in _paths(inputs).items():
        if path != STANDARD_STREAM:
            files += (name == "markers" and fileset_of(path)) or [Path(path)]
    return files


@dataclass(frozen=True)
class _Aligned:
    """The tables over the same samples, before any feature is dropped."""

    samples: list[str]
    markers: Features
    coding: tuple[float, float] | None
    genes: Features
    basis: Floats
    files: dict[str, list[Checksum]]
    data: dict[str, Any]


def load_study(inputs: Inputs, preparation: Preparation, memory: int | None = None) -> Study:
    """`memory` is the budget of the whole process; large genotypes go to a temporary file."""
    piped = [flag(name) for name, path in _paths(inputs).items() if path == STANDARD_STREAM]
    if len(piped) > 1:
        raise UsageError(f"Only one input can be standard input, not {' and '.join(piped)}.")
    if inputs.sample_map is not None and inputs.match_samples == "order":
        raise UsageError("--sample-map pairs samples by name. Leave out --match-samples order.")
    with _one_thread(inputs.covariates is not None):
        study = _prepared(_aligned(inputs, preparation, memory), inputs, preparation, memory)
    return_freed_memory()
    return study


def _one_thread(needed: bool) -> AbstractContextManager[object]:
    """BLAS may round differently with more threads, and every shard must get the same study."""
    if not needed:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    limit: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limit


def _aligned(inputs: Inputs, preparation: Preparation, memory: int | None) -> _Aligned:
    allowance = min(DEFAULT_ALLOWANCE, memory // 16) if memory else DEFAULT_ALLOWANCE
    # The small files come first, so that a slip in one of them shows at once.
    small = {
        name: read_strings(source, flag(name))
        for name in ("covariates", "sample_map")
        if (source := getattr(inputs, name)) is not None
    }
    covariates = CovariateTable.of(small["covariates"]) if "covariates" in small else None
    sample_map = sample_map_of(small["sample_map"]) if "sample_map" in small else SampleMap()
    expr = read_matrix(inputs.expr, "--expr", False, allowance)
    genotypes = read_matrix(inputs.markers, "--markers", True, allowance)
    files = {"markers": genotypes.files, "expr": expr.files}
    files |= {name: table.files for name, table in small.items()}

    genotypes, expr = without_row_numbers(genotypes, expr, sample_map, inputs, allowance)
    samples = match_samples(genotypes, expr, covariates, sample_map, inputs)
    warn_of_numbered_genes(expr, samples.layouts["expr"], samples.places["expr"])
    markers = Features.of(
        genotypes, samples.layouts["markers"], samples.places["markers"], "marker"
    )
    genes = Features.of(expr, samples.layouts["expr"], samples.places["expr"], "gene")
    _check_size(markers, genes, memory)
    markers = checks.with_gap_code(markers)
    checks.warn_if_swapped(markers, genes)
    tables = {"missing_genotypes": markers, "missing_expression": genes}
    samples = without_sparse(samples, tables, preparation.max_missing)

    data: dict[str, Any] = {"samples": samples.record, "markers": {}, "genes": {}}
    basis = np.empty((0, len(samples.names)))
    if (covariates := samples.covariates) is not None:
        where = samples.layouts["covariates"], samples.places["covariates"]
        basis, data["covariates"] = covariate_basis(covariates, *where, preparation.max_missing)
        data["covariates"]["effective_samples"] = len(samples.names) - len(basis)
    check_expression(genes, samples.places["expr"], basis)
    coding = coding_range(markers)
    markers, genes = markers.over(samples.places["markers"]), genes.over(samples.places["expr"])
    return _Aligned(samples.names, markers, coding, genes, basis, files, data)


def _check_size(markers: Features, genes: Features, memory: int | None) -> None:
    label = genes.matrix.label
    limits.check_limit(label, len(genes.samples), limits.SAMPLES, "samples")
    limits.check_limit(label, len(genes.names), limits.GENES, "genes")
    limits.check_limit(markers.matrix.label, len(markers.names), limits.MARKERS, "markers")
    needed = len(genes.names) * len(genes.samples) * 8
    if memory and needed > max(memory, DEFAULT_ALLOWANCE):
        raise DataError(
            f"{label}: the expression alone takes {size_text(needed)}, and the memory budget is "
            f"{size_text(memory)}. Raise --memory, or use fewer genes."
        )


def _named(features: Features, noun: str, policy: str) -> tuple[Features, Array, list[int]]:
    """Features with unique names, their fates so far, and the rows that were renamed."""
    label, fates = features.matrix.label, np.zeros(len(features.names), np.int8)
    repeats = names.repeats_of(features.names)
    if not repeats or policy == "first":
        fates[repeats] = REPEATED
        return features, fates, []
    if policy == "error":
        raise names.repeated_genes_error(label, features.names, repeats)
    if noun == "marker":
        names.warn_of_repeated_markers(label, features.names, repeats)
    return replace(features, names=names.with_suffixes(features.names, repeats)), fates, repeats


def _prepared(
    aligned: _Aligned, inputs: Inputs, preparation: Preparation, memory: int | None
) -> Study:
    basis, files, data = aligned.basis, aligned.files, aligned.data
    dates = names.date_like(aligned.genes.matrix.label, aligned.genes.names)
    names.warn_of_totals(aligned.genes.matrix.label, aligned.genes.names)
    gene_rows, gene_fates, renamed_genes = _named(aligned.genes, "gene", preparation.duplicates)
    marker_rows, marker_fates, renamed_markers = _named(aligned.markers, "marker", "rename")
    marker_loci = loci_of(aligned.markers, inputs.marker_pos, "marker_pos", files)
    gene_loci = loci_of(aligned.genes, inputs.gene_pos, "gene_pos", files)

    genes = prepare_genes(gene_rows, gene_fates, basis, preparation)
    dropped_genes = dropped_by_reason(gene_rows, gene_fates, "gene")
    prepared = prepare_markers(
        marker_rows, aligned.coding, marker_fates, basis, preparation, memory
    )
    dropped_markers = dropped_by_reason(marker_rows, marker_fates, "marker")
    chromosomes, marker_positions, gene_positions = place(
        marker_loci and marker_loci.where(marker_fates == KEPT),
        gene_loci and gene_loci.where(gene_fates == KEPT),
    )
    marker_names = list(compress(marker_rows.names, (marker_fates == KEPT).tobytes()))
    study = Study(
        samples=aligned.samples,
        genes=list(compress(gene_rows.names, (gene_fates == KEPT).tobytes())),
        unit_genes=genes.unit,
        gene_means=genes.means,
        gene_lengths=genes.lengths,
        gene_positions=gene_positions,
        markers=replace(prepared.markers, names=marker_names, positions=marker_positions),
        covariate_basis=basis,
        chromosomes=chromosomes,
        record={"inputs": files, "data": data},
        dropped_genes=dropped_genes,
    )
    data["markers"] = {
        **feature_record(marker_rows, dropped_markers, prepared.gaps, marker_names),
        "renamed": listed([marker_rows.names[row] for row in renamed_markers]),
        "distinct": len(study.markers.distinct),
        **_unplaced(marker_names, marker_positions),
    }
    data["genes"] = {
        **feature_record(gene_rows, dropped_genes, genes.gaps, study.genes),
        "renamed": listed([gene_rows.names[row] for row in renamed_genes]),
        "normalize": preparation.normalize,
        "date_like": listed(dates),
        **checks.copied_genes(study, prepared.keys),
        **_unplaced(study.genes, gene_positions),
    }
    return study


def _unplaced(features: list[str], positions: Positions | None) -> dict[str, Any]:
    if positions is None:
        return {}
    rows = np.flatnonzero(positions.chromosome == UNPLACED)
    return {"unplaced": listed([features[row] for row in rows])}
