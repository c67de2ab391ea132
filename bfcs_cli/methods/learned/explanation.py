"""The numbers behind one pair's learned probability."""

from collections.abc import Iterator

import numpy as np

from bfcs_cli.methods.explanation import Explanation, Part, Posteriors
from bfcs_cli.methods.learned.fitting import Chains, regulator_parts
from bfcs_cli.model.learned import passengers, probability, relations, rivals
from bfcs_cli.model.learned.candidates import LEAST_CANDIDATE, Related, relate
from bfcs_cli.model.learned.local_linkage import logistic
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.model.priors import CHAIN, FULL, MODEL_COUNT
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats
from bfcs_cli.support.wording import counted

CHAIN_TEXT = (
    "chain: the product of the last two, lowered where both are in doubt; "
    f"0 if it starts below {LEAST_CANDIDATE}"
)
_HUB = 50  # apparent targets
_NOTICEABLE = 0.01  # of `shared`
_OTHER_CORRELATION = 0.1  # the difference from which the scored one is shown too
# The published model that each relation belongs to.
_MODELS = [9, 9, 3, 5, FULL, *[CHAIN] * len(relations.RELIABILITIES)]


def account_for(
    study: Study,
    regulator: int,
    target: int,
    variables: Variables,
    weights: Floats,
    hidden_factors: int,
    chain: Chains,
    shared: Floats,
    mediation: bool,
) -> Explanation:
    """`chain` and `shared` hold this pair, or nothing if it was no candidate."""
    x, y, rows = study.genes[regulator], study.genes[target], np.array([regulator])
    tile = next((part for part in regulator_parts(variables, weights) if regulator in part), rows)
    found, row = relate(variables, tile, weights, mediation), int(np.searchsorted(tile, regulator))
    pair = np.flatnonzero((found.pairs.row == row) & (found.pairs.target == target))
    others = found.counts[:, [row]] - found.posteriors[:, pair].sum(axis=1, keepdims=True)
    priors = relations.pair_weights(np.maximum(others, 0), weights, len(study.genes) - 1)[:, 0]
    quiet = priors * relations.quiet_factors(variables.n)
    posteriors = found.posteriors[:, pair[0]] if len(pair) else quiet / quiet.sum()
    scored = posteriors[relations.CHAINS.start if mediation else relations.BOTH :].sum()

    linked = float(logistic(variables.linkage_log_odds[rows])[0])
    parts = [
        Part("local_linkage", linked, f"{x} is linked to its anchor by more than chance"),
        Part("chain_alone", float(scored), f"the anchor acts on {y} through {x}, taken alone"),
    ]
    if len(pair):
        parts.append(Part("role", float(found.role(pair)[0]), _role_text(x, found, row)))
    if mediation and len(chain.row):
        text = f"the same chain, once {x} has competed with its rivals for {y} and other targets"
        parts.append(Part("chain_among_rivals", float(chain.posterior[0]), text))
    c = study.unit_genes[rows] @ study.unit_genes[target]
    alike = probability.one_signal(c, shared)
    final = probability.chain_probability(chain.posterior, chain.role, alike)
    parts.append(Part("chain", float(final.sum()), CHAIN_TEXT))

    along = probability.chain_directions(variables, rows) @ variables.targets[target]
    odds = probability.association_odds(along.astype(float), variables.n, len(study.genes))
    association = probability.association_weights(variables, rows) * odds / (1 + odds)
    u = probability.UNCONFIRMED["mediation" if mediation else "instrument"]
    text = f"association: {y} follows {x} and its anchor more closely than unrelated genes do"
    parts.append(Part("association", float(association[0]), text))

    held = [study.genes[gene] for gene in chain.held.ravel() if gene != rivals.NONE]
    held += [f"the local variant of {y}"] * int(variables.has_own_variant[target])
    held += [counted(hidden_factors, "hidden factor")] * (hidden_factors > 0)
    notes = []
    if mediation and found.counts[relations.CHAINS, row].sum() >= _HUB and final.sum() > 0.5:
        notes.append(
            f"Many genes follow {x}, and its edges stand or fall together. A passenger with a "
            "local variant of its own can pass this check; --loci tests all the targets at once."
        )
    notes += _alike_notes(f"{x} and {y}", float(c[0]), float(shared.sum()))
    notes += _adjusted_note(study, variables, regulator, target, float(c[0]))
    by_model = np.stack([priors, posteriors]) @ np.eye(MODEL_COUNT)[_MODELS]
    return Explanation(
        parts,
        f"The probability is chain + (1 - chain) × {u:g} × association × (1 - reverse chain)",
        held,
        notes,
        posteriors=Posteriors(*by_model),
    )


def _alike_notes(pair: str, correlation: float, shared: float) -> Iterator[str]:
    if probability.NEAR_COPIES[0] < abs(correlation) <= probability.COPY:
        yield (
            f"{pair} are so alike (r = {correlation:.3f}) that they may be one signal measured "
            "twice, as with paralogs. The chain counts less for that."
        )
    if shared > _NOTICEABLE:
        yield (
            f"{pair} lie close together, and this study has more chains between neighbours than "
            "chance explains. They may share reads, a probe or an enhancer, so the chain is "
            f"multiplied by {1 - (1 - probability.ONE_SIGNAL_WEIGHT) * shared:.2f}."
        )


def _adjusted_note(
    study: Study, variables: Variables, regulator: int, target: int, raw: float
) -> list[str]:
    """If the correlation that was scored is not the `raw` one, which the user sees."""
    x, y = study.genes[regulator], study.genes[target]
    b, c = (v[regulator] @ variables.targets[target] for v in (variables.anchors, variables.genes))
    if abs(c - raw) < _OTHER_CORRELATION:
        return []
    removed = "hidden factors" + " and its own variant" * bool(variables.has_own_variant[target])
    effect = "repression" if c < 0 else "activation"
    return [
        f"With {removed} held fixed, {y} has r = {b:.3f} with the anchor, and {c:.3f} with {x} "
        f"(an edge would be {effect}). The model scores those."
    ]


def _role_text(gene: str, found: Related, row: int) -> str:
    if found.standing is None:
        return f"the chains of {gene} do not come from an anchor that fits by chance"
    k, m, targets, clear, beside, excess, fellows = (v[row] for v in found.standing.among_all)
    text = (
        f"{gene} is a cause, and no passenger: of some {targets:.0f} genes that look like its "
        f"targets, an expected {k:.1f} are linked to the anchor as strongly as it is, and "
        f"{m:.1f} follow the others as closely"
    )
    if targets < 1.5:
        text = f"{gene} is a cause, and no passenger: it has too few targets to be ranked among"
    if excess > passengers.CLEAR_EXCESS and m > 1:
        text += f"; it is linked more strongly than their common cause explains (z = {excess:.1f})"
    if fellows > passengers.FELLOWS_PER_TRACKER * clear + 0.1:
        text += f"; a typical one follows {fellows:.1f} of the others more closely than {gene}"
    if beside > passengers.BESIDE:
        text += f"; together they fit a nearby marker better (LOD {beside / np.log(10):.1f})"
    return text
