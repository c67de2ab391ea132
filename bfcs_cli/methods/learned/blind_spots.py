"""Notes on the kinds of false calls that the decoys cannot see."""

import numpy as np

from bfcs_cli.methods.learned.decoys import CHECKED_FDR, lowest_call
from bfcs_cli.methods.protocol import Note
from bfcs_cli.support.arrays import Floats, Indices, Mask

LARGEST_HUB_SHARE, FEWEST_HUB_CALLS = 0.5, 50
SMALLEST_EXCESS = 10  # of calls into genes without a position
FEWEST_NEIGHBOURS = 5


def hub_warning(genes: list[str], probabilities: Floats, regulators: Indices) -> list[Note]:
    """If one regulator holds so many calls that its fall alone would break the q-values."""
    lowest, calls = lowest_call(probabilities, CHECKED_FDR)
    counts = np.bincount(regulators[probabilities >= lowest], minlength=1)
    if counts.max() < max(LARGEST_HUB_SHARE * calls, FEWEST_HUB_CALLS):
        return []
    text = (
        f"{genes[counts.argmax()]} has {counts.max():,} of the {calls:,} calls at q ≤ "
        f"{CHECKED_FDR}. They are one claim: if it is a passenger with a local variant of its own, "
        "all are false, and neither the q-values nor the self-check can see that. See what --loci "
        "says of it."
    )
    return [Note(text, is_warning=True)]


def unplaced_warning(is_unplaced: Mask, probabilities: Floats, targets: Indices) -> list[Note]:
    """If genes without a position are the targets of more calls than their number explains.

    Such a gene keeps the effect of its own variant, and so looks like a target of its neighbours.
    """
    lowest, calls = lowest_call(probabilities, CHECKED_FDR)
    unplaced, share = is_unplaced[targets[probabilities >= lowest]].sum(), is_unplaced.mean()
    excess = (unplaced - share * calls) / (1 - share)
    noise = 3 * np.sqrt(calls * share / (1 - share))
    if excess <= max(CHECKED_FDR * calls, SMALLEST_EXCESS, noise):
        return []
    text = (
        f"{unplaced:,} of the {calls:,} calls at q ≤ {CHECKED_FDR} have a target without a "
        f"position, though only {is_unplaced.sum():,} of {len(is_unplaced):,} genes lack one. Such "
        "a gene may lie next to its regulator and merely share its variant. Give these genes "
        "positions, or distrust the edges to them."
    )
    return [Note(text, is_warning=True)]


def neighbour_note(chains: Floats, shared: Floats) -> list[Note]:
    """If a tenth or more of the probable chains are doubted as being between neighbours.

    `chains` are their probabilities before that doubt; `shared` is `neighbours.shared_signal`.
    """
    probable, doubted = np.sum(chains > 0.5), np.sum((chains > 0.5) & (shared > 0.5))
    if doubted < max(CHECKED_FDR * probable, FEWEST_NEIGHBOURS):
        return []
    text = (
        f"{doubted:,} of the {probable:,} likely chains join genes that lie side by side. Such "
        "genes often share reads or an enhancer, so these edges get about half the probability."
    )
    return [Note(text, is_warning=False)]
