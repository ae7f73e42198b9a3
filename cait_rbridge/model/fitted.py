"""What every fitted tree offers, CAIT or baseline, given its `result_`."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.result import Result
from ..base.arrays import Floats, Ints
from ..base.files import PathLike
from ..bridge.rpart_object import save_rds, to_rpart
from ..reading.columns import recode
from ..views import picture, tables, text
from .keywords import with_checked_keywords


class TreeModel:
    """A model whose `fit` sets `result_`."""

    result_: Result

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in {"__init__", "fit"} & vars(cls).keys():
            setattr(cls, name, with_checked_keywords(vars(cls)[name]))

    @property
    def _result(self) -> Result:
        if not hasattr(self, "result_"):
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self.result_

    def _complete(self) -> Result:
        """The result, with all that its answer in words needs."""
        return self._result

    def _exported(self) -> Result:
        """The result, with all that R's object shows."""
        return self._complete()

    @property
    def feature_names_in_(self) -> np.ndarray:
        return np.array(self._result.about.covariates, dtype=object)

    @property
    def n_features_in_(self) -> int:
        return len(self._result.about.covariates)

    @property
    def forest_(self) -> str | None:
        """Which forest was used, if any."""
        return self._result.forest

    def predict(self, X: Any) -> Floats:
        """Each row's effect, treated against control. Only the tree's own columns are needed."""
        return self._result.tree.predict(self._coded(X))

    def apply(self, X: Any) -> Ints:
        """Each row's leaf number."""
        return self._result.tree.apply(self._coded(X))

    def nodes(self) -> pd.DataFrame:
        """Every node. Node k has children 2k (below `cut`, or in `levels`) and 2k + 1."""
        return tables.nodes_table(self._result)

    def subgroups(self, scale: str | None = None) -> pd.DataFrame:
        """The leaves from left to right, with `effect`, `ci_low` and `ci_high`."""
        return tables.subgroups_table(self._result, scale)

    def overall(self, scale: str | None = None) -> pd.Series:
        """The effect in all patients, as a row like those of `subgroups`, and `unadjusted`."""
        scale = scale or self._result.scale
        plain = self._result.unadjusted_effect(scale)
        table = tables.effects_table(self._result, [1], scale)
        return table.assign(unadjusted=plain.effect if plain else np.nan).iloc[0]

    def summary(self, scale: str | None = None) -> str:
        """The answer, the subgroups, who was left out, and any warnings."""
        return text.summary(self._complete(), scale)

    def plot(
        self, path: PathLike | None = None, *, engine: str = "auto", scale: str | None = None
    ) -> picture.Picture | None:
        """Draw the tree to a PNG, PDF or SVG file, or return a picture that Jupyter shows.

        `engine` is "rpart.plot" or "rpart". "auto" takes the first that is installed, and turns
        a tree that is too wide for a page on its side.
        """
        scale = scale or self._result.scale
        if path is None:
            return picture.tree_picture(self._complete(), "png", engine=engine, scale=scale)
        picture.draw_tree(self._complete(), path, engine, scale)
        return None

    def to_rpart(self) -> Any:
        """The tree as a live R object of class `rpart`."""
        result = self._exported()
        return to_rpart(result.tree, **picture.rpart_arguments(result))

    def save_rds(self, path: PathLike) -> None:
        """Write the tree as an `rpart` object, for R's `readRDS`."""
        result = self._exported()
        save_rds(result.tree, path, **picture.rpart_arguments(result))

    def _coded(self, X: Any) -> Floats:
        tree = self._result.tree
        return recode(X, tree.columns, sorted({split.column for split in tree.splits.values()}))
