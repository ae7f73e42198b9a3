"""A simulated trial with its truth, and the setting that draws it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..reading.frames import as_frame, require_columns


class Hazards(NamedTuple):
    """Each row's constant hazard under each arm.

    `followed(t)` is the chance of still being under follow-up, which stops at `end`. The sample's
    `effect` is stated at `horizon`, which a method gets unless it estimates a hazard ratio.
    """

    treated: Any
    control: Any
    followed: Callable[[Any], Any]
    end: float
    horizon: float

    def restricted_means(self) -> tuple[Any, Any]:
        """Each row's mean survival time up to the horizon, under treatment and control."""
        treated, control = (-np.expm1(-self.horizon * rate) / rate for rate in self[:2])
        return treated, control


class Named(NamedTuple):
    """A subgroup named in advance: its `row` in `named_subgroups()`, and which rows are in it."""

    label: str
    row: int
    members: Any


@dataclass(frozen=True)
class Sample:
    """One trial, and the truth about it.

    `effect` is each row's true effect, or one number for all. `splits` names the covariate of
    each split of the right tree: none for the root alone. `fit` holds further keywords of `fit`
    (`event`, `cluster`, ...), and `settings` those of the model (`family`, `horizon`, ...).
    `weights` weigh the rows wherever true effects are averaged. `true_terms` gives the
    correctly specified `adjust` for the estimators "ms" and "da".

    `effect` is a difference. Ratios and odds ratios also need each row's true `control_mean`, and
    hazard ratios its `hazards`. `named` lists the named subgroups to measure. `reported` is the
    scale on which to measure the intervals, if it is not the one that is searched.
    """

    X: Any
    y: Any
    treatment: Any
    effect: Any
    splits: Sequence[str] = ()
    fit: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    weights: Any = None
    true_terms: Mapping[str, str] = field(default_factory=dict)
    control_mean: Any = None
    hazards: Hazards | None = None
    named: Sequence[Named] = ()
    reported: str | None = None


Draw = Callable[[np.random.Generator, int], Sample]


@dataclass(frozen=True)
class Setting:
    """A function `(rng, n) -> Sample`, and the `n` to use unless the study gives one."""

    function: Draw
    n: int = 500

    def draw(self, rng: np.random.Generator, n: int) -> Sample:
        """A checked sample: `X` is a data frame, and `effect` and `weights` are arrays."""
        sample = self.function(rng, n)
        if not isinstance(sample, Sample):
            raise InputError(f"A setting must return a Sample, not a {type(sample).__name__}.")
        X = as_frame(sample.X)
        splits = (sample.splits,) if isinstance(sample.splits, str) else tuple(sample.splits)
        require_columns(splits, list(X.columns))
        weights = 1.0 if sample.weights is None else sample.weights
        effect, weights = _each("effect", sample.effect, len(X)), _each("weights", weights, len(X))
        if sample.control_mean is not None:
            sample = replace(
                sample, control_mean=_each("control_mean", sample.control_mean, len(X))
            )
        return replace(sample, X=X, splits=splits, effect=effect, weights=weights)


def _each(name: str, values: Any, n: int) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if array.shape not in ((), (n,)) or not np.isfinite(array).all():
        raise InputError(f"A Sample's {name} must be one finite number, or one for each row of X.")
    return np.broadcast_to(array, n)
