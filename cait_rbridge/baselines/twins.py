"""Virtual twins (Foster, Taylor and Ruberg 2011): a regression tree on a forest's effects."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.settings import Settings
from ..base.arrays import Bools, Floats
from ..base.errors import InputError
from ..base.seeds import small_seed
from ..bridge import session
from ..estimators.augmented import Augmented
from ..estimators.forests import forest_predict, resolve_forest
from ..trial.model import Trial
from .base import Baseline, Grown, too_few
from .trees import Filler, grow_in_r


class VirtualTwins(Baseline):
    """A forest predicts each patient under both arms, and rpart splits on the differences.

    `predict` gives a leaf's mean difference, which the forest shrinks; `nodes()` shows it as
    `predicted`. `effect` and its interval are the leaf's unadjusted comparison of the arms.
    """

    title = "Virtual twins"
    _predicted: dict[int, float]

    def __init__(
        self,
        *,
        min_bucket: int = 20,
        cp: float = 0.02,
        max_depth: int = 30,
        forest: str = "auto",
        alpha: float = 0.05,
        family: str = "auto",
        treated: Any = None,
        control: Any = None,
        random_state: int | None = 0,
    ) -> None:
        self.min_bucket, self.cp, self.max_depth = min_bucket, cp, max_depth
        self.forest, self.alpha, self.random_state = forest, alpha, random_state
        self.family, self.treated, self.control = family, treated, control

    def predict(self, X: Any) -> Floats:
        """The mean of the twins' differences in each row's leaf. On a ratio scale, its `effect`."""
        if self._result.scale != "difference":
            return super().predict(X)
        leaves = self.apply(X)
        return np.array([self._predicted[leaf] for leaf in leaves.tolist()], dtype=float)

    def nodes(self) -> pd.DataFrame:
        """Every node, as for CAIT, with the mean of its twins' differences as `predicted`."""
        return super().nodes().assign(predicted=pd.Series(self._predicted))

    def _grow(self, trial: Trial, settings: Settings) -> Grown:
        if not (isinstance(self.cp, Real) and 0 <= float(self.cp) <= 1):
            raise InputError(f"cp must be a number from 0 to 1; got {self.cp!r}.")
        session.require("rpart")
        engine = resolve_forest(settings.forest)
        seed = small_seed(settings.random_state or 0, "virtual twins")
        differences = twin_differences(trial, engine, seed)
        control = {
            "min_bucket": settings.min_bucket,
            "cp": float(self.cp) if settings.max_depth else 2.0,  # rpart refuses a depth of 0
            "max_depth": max(settings.max_depth, 1),
        }
        tree, _, _ = grow_in_r("regression_tree", trial, differences, control, midway=True)
        self._predicted = {
            node.number: float(differences[rows].mean()) for node, rows in tree.route(trial.x)
        }
        notes = too_few(len(trial), 3 * settings.min_bucket)
        return Grown(tree, Augmented(trial, "joint"), notes, engine)


def twin_differences(trial: Trial, engine: str, seed: int) -> Floats:
    """Treated minus control for each patient, whose own arm is predicted out of bag."""
    nominal = [column.kind == "nominal" for column in trial.columns]
    # Codes start at 1, so that 0 in a product means the other arm.
    x = Filler.of(trial)(trial.x) + [column.kind != "numeric" for column in trial.columns]

    def features(a: Bools) -> Floats:
        return np.column_stack([x, a, x * a[:, None], x * ~a[:, None]])

    binary = trial.about.family == "binomial"
    twin, own = forest_predict(
        engine,
        features(trial.a),
        trial.y if binary else trial.y - trial.y.mean(),
        features(~trial.a),
        seed=seed,
        nominal=[*nominal, False, *nominal, *nominal],
        binary=binary,
        out_of_bag=True,
    )
    assert own is not None
    return np.where(trial.a, own - twin, twin - own)
