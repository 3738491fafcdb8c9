"""What decides a method's results besides its settings, for runs that resume."""

from os import PathLike

from bayes_cmo._runtime.journal import Condition
from bayes_cmo.learned.calibration import load_calibration
from bayes_cmo.learned.fishery import load_priors
from bayes_cmo.learned.status import load_model

#: Raise a model's revision whenever the same settings and files come to give another answer.
_REVISIONS = {"Calibrated": 2}
#: The checksums of the shipped files in the releases whose folders did not record them.
_FORMER_STATUS = "a6f139fc16174a9c11686b6c13a56dff29f2a81d429b778ac8a7efca3bb08d89"
FORMER_CALIBRATION = "98e4a60d49410191015b1919c7da8ab3b2984c000bf52b0aaf6e457736788ed4"


def conditions_of(model: str, calibration: str | PathLike[str] | None) -> list[Condition]:
    """The conditions of a class of model, on the user's `calibration` or else the shipped one."""
    found = [
        Condition(f"the method {model}", str(_REVISIONS.get(model, 1)), ours=True, formerly="1")
    ]
    if model not in ("Calibrated", "OCOM", "FisheryModel"):
        return found
    if calibration is not None:
        checksum = load_model(calibration).checksum
        return [*found, Condition(f"the calibration file {calibration}", checksum)]
    if model == "FisheryModel":
        return [*found, Condition("the shipped priors", load_priors().checksum, ours=True)]
    if model == "OCOM":
        name, now, formerly = "priors from catch", load_model().checksum, _FORMER_STATUS
    else:
        name, now, formerly = "calibration", load_calibration().model.checksum, FORMER_CALIBRATION
    return [*found, Condition(f"the shipped {name}", now, ours=True, formerly=formerly)]
