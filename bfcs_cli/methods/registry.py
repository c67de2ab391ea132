"""The table of methods. A method's code is imported only when it is used."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

from bfcs_cli.errors import UsageError
from bfcs_cli.methods.protocol import Description, Method
from bfcs_cli.model.priors import LEARNED, prior_weights
from bfcs_cli.settings import Model, flag
from bfcs_cli.study.types import Study


class Entry(NamedTuple):
    """What must be known of a method before any data is read."""

    code: str  # "module:Class" of its `Method`
    options: tuple[str, ...] = ()  # those of --prior, --score and --artefact-share that it takes
    revision: int = 1  # raised whenever its values change, so that results are never mixed
    single_anchor: bool = False  # it takes one marker per regulator
    has_q_values: bool = False  # then all pairs are scored, since a q-value depends on all
    fits_window: bool = False  # without --cis-window it chooses one, so 1 Mb is not its default
    scale: str | None = None  # what its scores mean, if they are not probabilities


METHODS = {
    "bfcs": Entry("bfcs_cli.methods.bfcs.method:Bfcs", ("prior", "score")),
    LEARNED: Entry(
        "bfcs_cli.methods.learned.method:learned_method",
        ("prior", "score", "artefact_share"),
        revision=8,
        single_anchor=True,
        has_q_values=True,
        fits_window=True,
    ),
    "bge": Entry("bfcs_cli.methods.bge.method:Bge", ("prior",)),
    "trigger": Entry("bfcs_cli.methods.trigger.method:Trigger", single_anchor=True),
    "lcd": Entry(
        "bfcs_cli.methods.lcd.method:Lcd",
        scale="LCD gives 1 if some marker supports the edge, else 0; these are not probabilities.",
    ),
}


def method_name(model: Model | Description) -> str:
    """The key in the table: `--prior learned` and `--method learned` mean the same."""
    return LEARNED if isinstance(model.prior, str) and model.prior == LEARNED else model.method


def entry_of(model: Model | Description) -> Entry:
    """A stored result may name a method that this release lacks; it gets a blank entry."""
    return METHODS.get(method_name(model), Entry(""))


def check_model(model: Model) -> None:
    """Refuse what can be refused before any data is read."""
    if model.method not in METHODS:
        raise UsageError(f"--method must be one of {', '.join(METHODS)}, not {model.method!r}.")
    for option in ("prior", "score"):
        if getattr(model, option) is not None and option not in METHODS[model.method].options:
            raise UsageError(
                f"--method {model.method} has no use for {flag(option)}. Leave it out."
            )
    name = method_name(model)
    if model.artefact_share is not None and "artefact_share" not in METHODS[name].options:
        raise UsageError("Only --prior learned has a use for --artefact-share. Leave it out.")
    if name != LEARNED:
        prior_weights(model.prior)
    elif model.method not in ("bfcs", LEARNED):
        raise UsageError(f"--prior learned works with --method bfcs, not {model.method}.")
    elif model.prior is not None and str(model.prior) != LEARNED:
        raise UsageError("--method learned fits its own prior. Leave out --prior.")
    if model.anchor in ("all", "cis") and METHODS[name].single_anchor:
        user = f"--{'method' if name == model.method else 'prior'} {name}"
        raise UsageError(f"{user} takes one marker per regulator. Use --anchor best-cis or best.")


def canonical(model: Model) -> Model:
    """One spelling of each model, with the prior's weights in place of its name or file."""
    if method_name(model) == LEARNED:
        return replace(model, method="bfcs", prior=LEARNED)
    takes_prior = "prior" in entry_of(model).options
    return replace(model, prior=prior_weights(model.prior).tolist() if takes_prior else None)


def build_method(model: Model, study: Study) -> Method:
    check_model(model)
    method: Method = resolve_name(entry_of(model).code)(model, study)
    return method
