"""From the model options to the method that carries them out."""

from bfcs_cli.errors import UsageError
from bfcs_cli.methods.protocol import Method
from bfcs_cli.model.priors import LEARNED, prior_weights
from bfcs_cli.settings import Model, flag
from bfcs_cli.study.types import Study

_UNUSED_OPTIONS = {
    "bfcs": (),
    "bge": ("score",),
    "trigger": ("prior", "score"),
    "lcd": ("prior", "score"),
}


def is_learned(model: Model) -> bool:
    return isinstance(model.prior, str) and model.prior == LEARNED


def check_model(model: Model) -> None:
    """Refuse what can be refused before any data is read."""
    for option in _UNUSED_OPTIONS[model.method]:
        if getattr(model, option) is not None:
            raise UsageError(
                f"--method {model.method} has no use for {flag(option)}. Leave it out."
            )
    if not is_learned(model):
        prior_weights(model.prior)
    if is_learned(model) and model.method != "bfcs":
        raise UsageError(f"--prior learned works with --method bfcs, not {model.method}.")
    if model.anchor in ("all", "cis") and (is_learned(model) or model.method == "trigger"):
        user = "--prior learned" if is_learned(model) else "--method trigger"
        raise UsageError(f"{user} takes one marker per regulator. Use --anchor best-cis or best.")


def build_method(model: Model, study: Study) -> Method:
    check_model(model)
    if model.method == "bge":
        from bfcs_cli.methods.bge.method import Bge

        return Bge(model, study)
    if model.method == "trigger":
        from bfcs_cli.methods.trigger.method import Trigger

        return Trigger(model, study)
    if model.method == "lcd":
        from bfcs_cli.methods.lcd.method import Lcd

        return Lcd(model, study)
    if is_learned(model):
        from bfcs_cli.methods.learned.method import Learned

        return Learned(model, study)
    from bfcs_cli.methods.bfcs.method import Bfcs

    return Bfcs(model, study)
