"""CAIT's methods. `scikit` makes them an estimator, and the commands use them as they are."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..analysis.choices import prepare_trial
from ..analysis.competitors import with_competitors
from ..analysis.later import resampled, with_named, with_ratio_test
from ..analysis.result import Result
from ..analysis.scan import scan_table
from ..analysis.settings import Settings
from ..analysis.steps import analyse, announce, estimate_anew
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.files import PathLike
from ..trial.inputs import ROLES, Inputs
from ..views import storage, tables
from .fitted import TreeModel
from .keywords import DATA_KEYWORDS, check_keywords

if TYPE_CHECKING:
    from ..views.figure import Chart


class CaitModel(TreeModel):
    """`CAIT` without scikit-learn, which takes longer to import than a fit takes."""

    def __init__(
        self,
        *,
        estimator: str = "da",
        variance: str = "joint",
        selection: str = "test",
        family: str = "auto",
        outcome_model: Any = "gam",
        adjust: str | Sequence[str] | None = None,
        treated: Any = None,
        control: Any = None,
        event_value: Any = None,
        outcome_levels: Any = None,
        nominal: str | Sequence[str] | None = None,
        ordered: str | Sequence[str] | None = None,
        missing: Any = None,
        not_missing: Any = None,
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
        horizon: float | None = None,
        measure: str = "rmst",
        resamples: int | None = None,
        honest: bool = False,
        honest_fraction: float = 0.5,
        random_state: int | None = 0,
        n_jobs: int | None = 1,
        scale: str = "difference",
        dropout: str = "ignore",
        competing: Any = None,
        named: str | Sequence[str] | None = None,
    ) -> None:
        given = locals()
        for name in Settings.__dataclass_fields__:
            setattr(self, name, given[name])

    def fit(
        self,
        X: Any,
        y: Any,
        treatment: Any,
        *,
        predictions: Any = None,
        exposure: Any = None,
        event: Any = None,
        censored: Any = None,
        cluster: Any = None,
        strata: Any = None,
        propensity: Any = None,
        weights: Any = None,
    ) -> Self:
        """Fit to covariates `X` (a data frame or array), outcome `y` and each patient's arm.

        `predictions` gives DA ready-made predictions under treatment and control, as a pair or as
        two columns. The other keywords have one value a row: the `exposure` of a count; whether a
        time ends in an `event` (or, the other way round, is `censored`); the `cluster` and the
        `strata` of the randomisation, each of which may be several columns; the known chance of
        treatment, or `propensity`; and sampling `weights`.
        """
        roles = event, censored, exposure, cluster, strata, propensity, weights
        design = dict(zip(ROLES, roles, strict=True))
        return self.fit_inputs(Inputs(X, y, treatment, predictions, **design))

    def fit_inputs(self, inputs: Inputs) -> Self:
        """`fit`, with its arguments gathered."""
        settings = self._settings()
        self.result_, self._growth = analyse(prepare_trial(inputs, settings), settings)
        announce(self.result_)
        return self

    @property
    def p_value_(self) -> float | None:
        """For "the effect is the same for all". None unless the selection tested that."""
        return self._result.p_value()

    def covariate_tests(self, node: int = 1) -> pd.DataFrame:
        """The covariates tested in a node, strongest first, with p-values adjusted for the rest."""
        return tables.tests_table(self._result, node)

    def subgroups(self, scale: str | None = None) -> pd.DataFrame:
        """The leaves from left to right, with `effect`, `ci_low`, `ci_high` and `flag`.

        `shrunk` is the best guess at a leaf's true effect. It and the intervals allow for the
        search. `scale` is the model's unless given. A flagged leaf has no interval.
        """
        return super().subgroups(scale)

    def named_subgroups(self, scale: str | None = None) -> pd.DataFrame:
        """The subgroups of the setting `named`, or of every covariate, with no search."""
        return tables.named_table(self._with_named(), scale)

    def predict(self, X: Any, shrunk: bool = False) -> Floats:
        """Each row's effect on the model's scale or, with `shrunk`, the best guess at its truth."""
        if not shrunk:
            return super().predict(X)
        if self._result.tree.splits and not self._result.is_shrunk:
            raise InputError("This model was saved without shrunk effects. Fit it again.")
        return self.subgroups()["shrunk"].reindex(self.apply(X)).to_numpy()

    def stability(self, by: str = "covariate") -> pd.DataFrame:
        """How often each covariate, or with `by="split"` each split, returns in resamples."""
        if by not in ("covariate", "split"):
            raise InputError(f"by must be covariate or split; got {by!r}.")
        table = tables.stability_table if by == "covariate" else tables.split_stability_table
        return table(self._resampled())

    def estimate(
        self, X: Any, y: Any, treatment: Any, *, scale: str | None = None, **columns: Any
    ) -> pd.DataFrame:
        """This tree's subgroups, estimated on a new trial. `columns` are as in `fit`."""
        check_keywords("estimate", columns, ["scale", "where", *DATA_KEYWORDS])
        result = estimate_anew(self._result, Inputs(X, y, treatment, **columns), self._settings())
        announce(result)
        return tables.subgroups_table(result, scale)

    def pruning_path(self) -> pd.DataFrame:
        """The candidate trees, largest first: `threshold`, `internal`, `score` and `chosen`."""
        return tables.path_table(self._result)

    def save(self, path: PathLike) -> None:
        """Write the model as JSON, with its intervals and without patient rows."""
        if hasattr(self, "_growth"):
            self._with_named()
            if self._result.intervals == "shrunk":
                self._resampled()
        storage.write_result(self._exported(), path)

    def scan(self, covariate: str | None = None, node: int = 1) -> pd.DataFrame:
        """The split `statistic` at each allowed `cut` of a covariate, in one node.

        The default covariate is the one that the node is split on.
        """
        result = self._result
        if not hasattr(self, "_growth"):
            raise InputError("A scan needs the patients, which a saved model lacks. Fit it again.")
        return scan_table(result, self._growth, covariate, node)

    def report(self, path: PathLike, *, scale: str | None = None) -> None:
        """Write the whole analysis as one HTML file, without patient rows."""
        from ..views.report import write_report

        result, scan = self._complete(), None
        if result.tree.splits and hasattr(self, "_growth"):
            if result.settings["resamples"] != 0:
                result = self._resampled()
            cuts = [k for k, split in result.tree.splits.items() if split.cut not in (None, inf)]
            scan = self.scan(node=min(cuts)) if cuts else None
        write_report(result, path, scale or result.scale, scan)

    def plot_forest(self, path: PathLike | None = None, *, scale: str | None = None) -> "Chart":
        """The subgroups' effects and intervals, against the overall effect.

        Each `plot_` method returns a matplotlib figure, and saves it if given a path.
        """
        from ..views.forest_plot import forest_plot

        return forest_plot(self._complete(), scale or self._result.scale).saved(path)

    def plot_pruning_path(self, path: PathLike | None = None) -> "Chart":
        """The candidate trees by size, with the chosen one marked."""
        from ..views.diagnostics import pruning_plot

        return pruning_plot(self._result).saved(path)

    def plot_scan(
        self, path: PathLike | None = None, *, covariate: str | None = None, node: int = 1
    ) -> "Chart":
        """`scan`, as a curve. A broad peak means that the cut is uncertain."""
        from ..views.diagnostics import scan_plot

        return scan_plot(self._result, self.scan(covariate, node)).saved(path)

    def plot_stability(self, path: PathLike | None = None) -> "Chart":
        """How often trees grown on resamples split on each covariate."""
        from ..views.diagnostics import stability_plot

        return stability_plot(self._resampled()).saved(path)

    def plot_survival(self, path: PathLike | None = None) -> "Chart":
        """Each subgroup's Kaplan-Meier curves by arm, up to the horizon."""
        from ..views.diagnostics import survival_plot

        return survival_plot(self._result).saved(path)

    def _complete(self) -> Result:
        if self._result.ratio_test is None and hasattr(self, "_growth"):
            self.result_ = with_ratio_test(self.result_, self._growth)
        return self.result_

    def _with_named(self) -> Result:
        """The result with its named subgroups, which are estimated once, on first need."""
        if not self._result.named:
            if not hasattr(self, "_growth"):
                raise InputError("This model was saved without named subgroups. Fit it again.")
            self.result_ = with_named(self.result_, self._growth)
        return self.result_

    def _exported(self) -> Result:
        tree = self._complete().tree
        if tree.splits and not tree.competitors and hasattr(self, "_growth"):
            self.result_ = with_competitors(self.result_, self._growth)
        return self.result_

    def _resampled(self) -> Result:
        """The result, with its search repeated on resamples. That is done once, on first need."""
        if self._result.calibration is None:
            if not hasattr(self, "_growth"):
                raise InputError("This model was saved without its stability. Fit it again.")
            self.result_ = resampled(self.result_, self._growth)
        return self.result_

    def _settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.__dataclass_fields__})

    @classmethod
    def _load(cls, path: PathLike) -> Self:
        result = storage.read_result(path)
        # A scikit-learn outcome model is saved as its description only.
        checked: dict[str, Any] = result.settings | {"outcome_model": "gam"}
        try:
            Settings(**checked)
        except (TypeError, InputError) as error:
            raise InputError(f"{path} is damaged: its settings are not valid. {error}") from error
        model = cls(**result.settings)
        model.result_ = result
        return model
