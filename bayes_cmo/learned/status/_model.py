"""The trained models of stock status, as plain arrays that NumPy alone can evaluate."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.files import checksum, replacing
from bayes_cmo._runtime.types import Array
from bayes_cmo.distributions import Tabulated
from bayes_cmo.learned.status._monotone import rising_curve
from bayes_cmo.learned.status._zhou_predictors import predictors

FORMAT = 1
SHIPPED = Path(__file__).with_name("ram_legacy.npz")

#: The values of B/B_MSY at which its distribution function is estimated.
KNOTS = np.array([0.2, 0.5, 0.9, 1.3, 1.8, 2.5])
#: Assessed stocks often exceed the K of a production model, so B/K is not resolved above this.
CENSORED = 0.9


@dataclass(frozen=True)
class StatusModel:
    """`arrays` are named ``part/name``; `about` records the training stocks and settings."""

    arrays: Mapping[str, Array]
    about: Mapping[str, Any]
    #: That of the file which it was loaded from.
    checksum: str = ""

    def part(self, name: str) -> dict[str, Array]:
        """The arrays of one part."""
        own = {k.partition("/")[2]: v for k, v in self.arrays.items() if k.startswith(f"{name}/")}
        return _Arrays(own, f"{getattr(self.arrays, 'source', 'The model')}, in {name},")

    def zhou_estimates(self, catch: Array) -> list[float]:
        """B/K from the 8-predictor and the 38-predictor trees, each corrected for bias."""
        # Trees compare in single precision, as they were trained.
        x = np.nan_to_num(predictors(catch)).astype(np.float32)
        estimates = []
        for trees in (self.part("trees8"), self.part("trees38")):
            node = trees["roots"]
            while (branch := trees["left"][node] >= 0).any():
                low = x[trees["predictor"][node]] <= trees["threshold"][node]
                node = np.where(
                    branch, np.where(low, trees["left"][node], trees["right"][node]), node
                )
            intercept, slope = trees["bias"]
            corrected = (trees["base"] + trees["value"][node].sum() - intercept) / slope
            estimates.append(0.01 if corrected <= 0 else min(float(corrected), 1.0))
        return estimates

    def score(self, part: str, features: Array) -> float:
        """The expected B/K, which orders stocks and is all that their distribution depends on."""
        scorer = self.part(part)
        return float(basis(scorer, features[None])[0] @ scorer["coefficients"])

    def is_unfamiliar(self, features: Array) -> bool:
        """Whether a series lies outside the training series, in one feature or in their pattern."""
        scorer = self.part("last")
        excess = np.maximum(scorer["low"] - features, features - scorer["high"]) / scorer["scale"]
        distance = np.linalg.norm((features - scorer["mean"]) @ scorer["whitening"])
        return bool(excess.max() > 1.5 or distance > scorer["farthest"])

    def distribution(self, head: str, score: float, bmsy_k: float) -> Tabulated:
        """B/K given a score, from a proportional-odds model of B/B_MSY.

        The probability above `CENSORED` is spread from there to 1, joining the rest smoothly and
        fading out, since no finite K leaves a fished stock at exactly 1.
        """
        fitted = self.arrays[f"heads/{head}"]
        at, odds, effect = np.log(KNOTS), fitted[:-1], fitted[-1]
        # Far knots carry on the end slopes, which makes the density a power law near zero.
        ends = np.diff(odds)[[0, -1]] / np.diff(at)[[0, -1]]
        at = np.array([at[0] - 8, *at, at[-1] + 8])
        odds = np.array([odds[0] - 8 * ends[0], *odds, odds[-1] + 8 * ends[1]])
        x = np.concatenate([np.geomspace(5e-4, 0.02, 15)[:-1], np.linspace(0.02, CENSORED, 89)])
        curve, slope = rising_curve(at, odds, np.log(x / bmsy_k))
        cdf = special.expit(curve + effect * score)
        density = cdf * (1 - cdf) * slope / x
        along, mean_height = np.linspace(0, 0.98, 50)[1:], (1 - cdf[-1]) / (1 - CENSORED)
        edge = min(density[-1], 3 * mean_height)
        pile = (1 - along) ** 2 * (edge + along * (12 * mean_height - 4 * edge))
        x = np.append(x, CENSORED + (1 - CENSORED) * along)
        return Tabulated(x.tolist(), np.log(np.append(density, pile) + 1e-12).tolist())

    def save(self, path: str | PathLike[str]) -> None:
        """Write one compressed NumPy archive."""
        about = np.array(json.dumps({"format": FORMAT, **self.about}))
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, about=about, **self.arrays)


def basis(scorer: Mapping[str, Array], features: Array) -> Array:
    """A constant, the standardised features, and random cosines of them for a Gaussian kernel."""
    z = (np.clip(features, scorer["low"], scorer["high"]) - scorer["mean"]) / scorer["scale"]
    waves = np.cos(z @ scorer["frequencies"] + scorer["phases"])
    return np.column_stack([np.ones(len(z)), z, waves * np.sqrt(2 / waves.shape[1])])


def load_model(path: str | PathLike[str] | None = None) -> StatusModel:
    """The model in a file, by default the one trained on the RAM Legacy database."""
    file = Path(path or SHIPPED)
    if not file.is_file():
        raise InputError(f"There is no status model {file}; make one with 'bayes-cmo train'.")
    return _load(file.resolve(), file.read_bytes())


@lru_cache(maxsize=16)
def _load(path: Path, content: bytes) -> StatusModel:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = dict(archive)
        about = json.loads(str(arrays.pop("about")))
        version = about["format"]
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged, or is not a status model.") from error
    if version > FORMAT:
        raise InputError(f"{path} is from a newer bayes_cmo. Upgrade to use it.")
    return StatusModel(_Arrays(arrays, path), about, checksum(content))


class _Arrays(dict[str, Array]):
    """A file's arrays, which say which file lacks one."""

    def __init__(self, arrays: Mapping[str, Array], source: object) -> None:
        super().__init__(arrays)
        self.source = source

    def __missing__(self, name: str) -> Array:
        raise InputError(
            f"{self.source} lacks its part {name!r}, so it is damaged. Restore it, or run "
            "'bayes-cmo train' again."
        )
