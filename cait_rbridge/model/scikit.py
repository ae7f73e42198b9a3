"""The models as scikit-learn estimators."""

from typing import Any, Self

from sklearn.base import BaseEstimator

from ..analysis.settings import Settings
from ..analysis.steps import with_shrinkage
from ..base.files import PathLike
from .estimator import CaitModel
from .fitted import TreeModel
from .keywords import check_keywords


class TreeEstimator(TreeModel, BaseEstimator):
    """A scikit-learn estimator whose `fit` sets `result_`."""

    def set_params(self, **params: Any) -> Self:
        """Change settings, as in scikit-learn."""
        outer = [name.partition("__")[0] for name in params]
        check_keywords(type(self).__name__, outer, self.get_params(deep=False))
        return super().set_params(**params)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """In a notebook, a fitted model shows its answer and its subgroups."""
        if not hasattr(self, "result_"):
            return dict(super()._repr_mimebundle_(**options))
        from ..views.report import notebook_html

        return {"text/plain": repr(self), "text/html": notebook_html(self._complete())}


class CAIT(CaitModel, TreeEstimator):
    """A Covariate Adjusted Interaction Tree (Steingrimsson and Yang).

    Finds the subgroups of a randomised trial in which the treatment's effect differs. Each
    setting is described in the manual's reference, and by `cait fit --help`.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle lacks the settings that came after it, and they take their defaults."""
        super().__setstate__(vars(Settings()) | state)
        result = state.get("result_")
        if result and result.intervals == "search" and result.calibration is None:
            self.result_ = with_shrinkage(result, self._growth)


def load(path: PathLike) -> CAIT:
    """Read a model that `CAIT.save` wrote. Needs no R."""
    return CAIT._load(path)
