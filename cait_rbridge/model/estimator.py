"""CAIT's methods. `scikit` makes them an estimator, and the commands use them as they are."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..analysis.choices import prepare_trial
from ..analysis.competitors import with_competitors
from ..analysis.curves import curve_table, leading_curves
from ..analysis.later import detectable, resampled, with_named, with_ratio_test
from ..analysis.result import Result
from ..analysis.scan import scan_table
from ..analysis.settings import Settings
from ..analysis.steps import Growth, analyse, announce, estimate_anew
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.files import PathLike
from ..trial.inputs import ROLES, Inputs, Origin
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
        better: str | None = None,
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
        result, self._growth = analyse(prepare_trial(inputs, settings), settings)
        given = [role for role in DATA_KEYWORDS if getattr(inputs, role) is not None]
        call = Origin("fit", ("X", "y", "treatment", *(f"{role}={role}" for role in given)))
        self.result_ = replace(result, origin=inputs.origin or call)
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
            if self._result.tests:
                self.detectable()
            if self._result.intervals == "shrunk":
                self._resampled()
        storage.write_result(self._exported(), path)

    def scan(self, covariate: str | None = None, node: int = 1) -> pd.DataFrame:
        """The split `statistic` at each allowed `cut` of a covariate, in one node.

        The default covariate is the one that the node is split on.
        """
        return scan_table(self._result, self._patients("A scan"), covariate, node)

    def effect_curve(self, covariate: str) -> pd.DataFrame:
        """The `effect` at each `x` of a numeric covariate, in a band that holds the whole curve."""
        return curve_table(self._result, self._patients("A curve"), covariate)

    def detectable(self, share: float = 0.5) -> float:
        """The difference between that share of the patients and the rest that is found 80% of
        the time. On a ratio scale it is a ratio of ratios. NaN if none would be.
        """
        if share == 0.5 and self._result.detectable is not None:
            return self._result.detectable
        (found,) = detectable(self._result, self._patients("detectable"), [share])
        if share == 0.5:
            self.result_ = replace(self.result_, detectable=found)
        return found

    def report(self, path: PathLike, *, scale: str | None = None) -> None:
        """Write the whole analysis as one HTML file, without patient rows."""
        from ..views.report import Extras, write_report

        extras = self._for_report() if hasattr(self, "_growth") else ()
        write_report(self._complete(), path, scale or self._result.scale, Extras(*extras))

    def _for_report(self) -> tuple[Any, ...]:
        """The topmost cut's scan, the leading curves, and what the trial could have found."""
        tree, growth = self._with_named().tree, self._growth
        if tree.splits and growth.settings.resamples != 0:
            self._resampled()
        cuts = [k for k, split in tree.splits.items() if split.cut not in (None, inf)]
        sizes: dict[float, float] = {}
        if self._result.tests:
            shares = 0.5, 0.25, 0.1  # together, since they need the same draws
            sizes = dict(zip(shares, detectable(self._result, growth, shares), strict=True))
            self.result_ = replace(self.result_, detectable=sizes[0.5])
        return (
            self.scan(node=min(cuts)) if cuts else None,
            leading_curves(self._result, growth),
            list(sizes.items()),
        )

    def plot_forest(
        self, path: PathLike | None = None, *, scale: str | None = None, named: bool = False
    ) -> "Chart":
        """The leaves' effects or, with `named`, `named_subgroups`, against the overall effect.

        Each `plot_` method returns a matplotlib figure, and saves it if given a path.
        """
        from ..views.forest_plot import forest_plot
        from ..views.named_forest import named_forest

        scale = scale or self._result.scale
        if named:
            return named_forest(self._with_named(), scale).saved(path)
        return forest_plot(self._result, scale).saved(path)

    def plot_effect(self, path: PathLike | None = None, *, covariate: str | None = None) -> "Chart":
        """`effect_curve`, with the tree's cuts. By default, for the leading numeric covariates."""
        from ..views.curve_plot import curve_plot

        if covariate is not None:
            return curve_plot(self._result, [self.effect_curve(covariate)]).saved(path)
        if not (curves := leading_curves(self._result, self._patients("A curve"))):
            raise InputError("No covariate has enough values for a curve. Name one as covariate.")
        return curve_plot(self._result, curves).saved(path)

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
        from ..views.survival_plot import survival_plot

        return survival_plot(self._result).saved(path)

    def _complete(self) -> Result:
        if self._result.ratio_test is None and hasattr(self, "_growth"):
            self.result_ = with_ratio_test(self.result_, self._growth)
        if self.result_.tests and not self.result_.tree.splits and hasattr(self, "_growth"):
            self.detectable()
        if self.result_.settings.get("named") and hasattr(self, "_growth"):
            self._with_named()
        return self.result_

    def _patients(self, what: str) -> Growth:
        if self._result and not hasattr(self, "_growth"):
            raise InputError(f"{what} needs the patients, which a saved model lacks. Fit it again.")
        return self._growth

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
