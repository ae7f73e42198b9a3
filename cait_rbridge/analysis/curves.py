"""The effect as a smooth curve along one covariate."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.runtime import one_thread
from ..base.seeds import stream
from ..design.model import weigh
from ..estimators.base import Estimator
from ..estimators.ratio import Ratio
from ..estimators.scores import EffectScores
from ..inference.curve import smooth_effect
from ..inference.intervals import from_scale
from ..inference.shrinkage import shared_units
from ..reading.frames import require_columns
from .result import Result
from .steps import Growth

_FEWEST_PATIENTS, _FEWEST_CLUSTERS = 30, 10
_VALUES_TO_LEAD = 8  # with fewer, the forest plot says as much
_RUG = 200  # bins, so that the rug gives away no patient's value


@one_thread()
def curve_table(result: Result, growth: Growth, covariate: str) -> pd.DataFrame:
    """On all patients with a value.

    `attrs` has the `covariate`, the `overall` effect, and the `rug`: (x, patients).
    """
    estimator, name = growth.everyone or growth.estimator, str(covariate)
    trial, scale = estimator.trial, result.scale
    require_columns([name], [column.name for column in trial.columns])
    column, values = trial.variables[name]
    rows = np.flatnonzero(~np.isnan(values))
    if column.kind != "numeric" or len(np.unique(values[rows])) < 3:
        raise InputError(
            f"A curve needs a number with three values or more, which {name!r} is not. "
            "named_subgroups gives the effect at each of its levels."
        )
    if flag := result.effect(1, scale).flag:
        raise InputError(f"There is no curve, as there is no overall effect: {flag}.")
    units = shared_units(trial.design, rows)
    if len(rows) < _FEWEST_PATIENTS or (units is not None and units.max() + 1 < _FEWEST_CLUSTERS):
        raise InputError(f"Too few patients or clusters have a value of {name!r} for a curve.")
    overall, everyone = _departures(result, estimator)
    if np.isnan(overall):
        raise InputError("There is no curve, as the covariates leave no finite overall ratio.")

    def seen(effects: Floats) -> Floats:
        """Patients without a value are taken to have the others' mean effect."""
        filled = np.full(len(trial), effects.mean())
        filled[rows] = effects
        return estimator.seen_in_scores(filled)[rows]

    scores = EffectScores(*(part[rows] for part in everyone))
    alpha, rng = growth.settings.alpha, stream(growth.settings.seed, "curve")
    x, departure, half = smooth_effect(values[rows], scores, units, seen, alpha, rng)
    centre, half = overall + departure, half * result.estimate().inflation
    table = pd.DataFrame({"effect": centre, "ci_low": centre - half, "ci_high": centre + half})
    if scale != "difference":
        table[:] = np.exp(table.clip(-700, 700))
    elif trial.about.family == "binomial" or trial.about.measure == "probability":
        table = table.clip(-1, 1)
    table.insert(0, "x", x)
    counts, edges = np.histogram(values[rows], _RUG, (x[0], x[-1]))
    rug = zip(((edges[:-1] + edges[1:]) / 2).tolist(), counts.tolist(), strict=True)
    table.attrs.update(covariate=name, rug=tuple(pair for pair in rug if pair[1]))
    table.attrs["overall"] = from_scale(overall, scale)
    return table


def _departures(result: Result, estimator: Estimator) -> tuple[float, EffectScores]:
    """One effect for all patients (its log, for ratios), and the scores that depart from it."""
    design, rows = estimator.trial.design, np.arange(len(estimator.trial))
    score, information = estimator.scores(rows)
    if isinstance(estimator, Ratio):
        return estimator.common_effect(), EffectScores(score, information)
    # The test favours patients whose arms are even. The overall effect does not, nor may the curve.
    target = weigh(information > 0, design.target, rows)
    score = score * target / np.maximum(information, 1e-300)
    score -= target * score.sum() / target.sum()
    return result.estimate().effect, EffectScores(score, target)


def leading_curves(result: Result, growth: Growth) -> list[pd.DataFrame]:
    """For the numbers that the tree cuts and then those with most evidence: two, or four."""
    trial, curves = growth.estimator.trial, list[pd.DataFrame]()
    cut = [split.column for _, split in sorted(result.tree.splits.items())]
    tested = [test.column for test in result.tests.get(1, ())]
    wanted = 4 if len({j for j in cut if trial.columns[j].kind == "numeric"}) > 2 else 2
    for j in dict.fromkeys([*cut, *tested, *range(len(trial.columns))]):
        if len(curves) < wanted and len(np.unique(trial.x[:, j])) >= _VALUES_TO_LEAD:
            with suppress(InputError):
                curves.append(curve_table(result, growth, trial.columns[j].name))
    return curves
