"""CAIT, as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from .analysis import analyse, announce, prepare_trial
from .data.build import Inputs
from .errors import InputError
from .fitted import TreeModel
from .output import storage, tables
from .output.files import PathLike
from .settings import Settings


class CAIT(TreeModel):
    """A Covariate Adjusted Interaction Tree (Steingrimsson and Yang).

    Finds the subgroups of a randomised trial in which the treatment's effect differs. Each
    setting is described in `cait_rbridge.settings.Settings` and by `cait fit --help`.
    """

    def __init__(
        self,
        *,
        estimator: str = "da",
        variance: str = "joint",
        selection: str = "validation",
        family: str = "auto",
        outcome_model: Any = "gam",
        adjust: str | Sequence[str] | None = None,
        treated: Any = None,
        control: Any = None,
        min_bucket: int = 30,
        min_split: int | None = None,
        max_depth: int = 30,
        min_arm: int = 5,
        max_cuts: int | None = None,
        penalty: float = 4.0,
        validation_fraction: float = 0.2,
        folds: int = 5,
        forest: str = "auto",
        alpha: float = 0.05,
        random_state: int | None = 0,
        n_jobs: int | None = 1,
    ) -> None:
        given = locals()
        for name in Settings.__dataclass_fields__:
            setattr(self, name, given[name])

    def fit(self, X: Any, y: Any, treatment: Any, *, predictions: Any = None) -> Self:
        """Fit to covariates `X` (a data frame or array), outcome `y` and each patient's arm.

        `predictions=(m1, m0)` gives DA ready-made predictions under treatment and control.
        """
        return self.fit_inputs(Inputs(X, y, treatment, predictions))

    def fit_inputs(self, inputs: Inputs) -> Self:
        """`fit`, with its arguments gathered."""
        settings = self._settings()
        self.result_, _ = analyse(prepare_trial(inputs, settings), settings)
        announce(self.result_)
        return self

    def pruning_path(self) -> pd.DataFrame:
        """The candidate trees, largest first: `threshold`, `internal`, `score` and `chosen`."""
        return tables.path_table(self._result)

    def save(self, path: PathLike) -> None:
        """Write the model as JSON without patient rows."""
        storage.write_result(self._result, path)

    def _settings(self) -> Settings:
        return Settings(**self.get_params(deep=False))


def load(path: PathLike) -> CAIT:
    """Read a model that `CAIT.save` wrote. Needs no R."""
    result = storage.read_result(path)
    # A scikit-learn outcome model is saved as its description only.
    checked: dict[str, Any] = result.settings | {"outcome_model": "gam"}
    try:
        Settings(**checked)
    except (TypeError, InputError) as error:
        raise InputError(f"{path} is damaged: its settings are not valid. {error}") from error
    model = CAIT(**result.settings)
    model.result_ = result
    return model
