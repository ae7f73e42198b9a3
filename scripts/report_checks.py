"""Measure `detectable` and the band of `effect_curve` on simulated trials (docs/output.md).

python scripts/report_checks.py power OUTCOME N [TRIALS [SCALE [SHARE]]]
python scripts/report_checks.py band OUTCOME N [TRIALS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from cait_rbridge import CAIT, CaitWarning

HORIZON, PILOTS = 1.0, 9
SHAPES = {
    "flat": lambda x: 0 * x + 0.3,
    "straight": lambda x: x / 2,
    "sigmoid": lambda x: np.tanh(2 * x),
}
SIZES = {"continuous": 1.0, "binary": 0.15, "survival": 0.15}


def hazard_for(means):
    """The constant hazards that give these restricted means."""
    rates = np.geomspace(100, 0.001, 2000)
    return np.interp(means, -np.expm1(-rates * HORIZON) / rates, rates)


def fit(outcome, n, effect, seed, scale="difference"):
    """Eight covariates: x1 changes the effect, and x2 the prognosis. Half are treated."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 8)), columns=[f"x{j}" for j in range(1, 9)])
    X[["x7", "x8"]] = (X[["x7", "x8"]] > 0).astype(int)
    a = rng.integers(0, 2, n)
    # Each arm carries half of the effect, so that risks stay within their bounds.
    shift, risk = (a - 0.5) * effect(X.x1.to_numpy()), 0.1 * np.tanh(X.x2.to_numpy())
    model = CAIT(max_depth=1, scale=scale, resamples=0)
    if outcome == "continuous":
        return model.fit(X, X.x2 + shift + rng.normal(size=n), a)
    if outcome == "binary":
        chance = 0.4 + risk + shift if scale == "difference" else expit(logit(0.4 + risk) + shift)
        return model.fit(X, rng.random(n) < chance, a)
    plain = scale == "difference"
    hazard = hazard_for(0.6 + risk + shift * plain) * np.exp(shift * (not plain))
    time, end = rng.exponential(1 / hazard), rng.uniform(0, 4, n)
    return model.set_params(horizon=HORIZON).fit(X, np.minimum(time, end), a, event=time < end)


def power(outcome, n, trials=500, scale="difference", share=0.5):
    """Plant the median of what trials with no subgroup call detectable, and count the finds."""
    pilots = [fit(outcome, n, np.zeros_like, [1, k], scale) for k in range(PILOTS)]
    size = np.median([pilot.detectable(share) for pilot in pilots])
    step = size if scale == "difference" else np.log(size)

    def effect(x):
        return step * ((x < ndtri(share)) - share)

    fits = (fit(outcome, n, effect, [2, k], scale) for k in range(trials))
    found = np.mean([model.nodes()["covariate"][1] == "x1" for model in fits])
    return f"detectable {size:.3g}, found in {found:.3f}"


def band(outcome, n, trials=200):
    shares = []
    for name, shape in SHAPES.items():

        def effect(x, shape=shape):
            return SIZES[outcome] * shape(x)

        curves = (fit(outcome, n, effect, [3, k]).effect_curve("x1") for k in range(trials))
        held = [effect(c.x).between(c.ci_low, c.ci_high).all() for c in curves]
        shares.append(f"{name} {np.mean(held):.3f}")
    return ", ".join(shares)


if __name__ == "__main__":
    warnings.simplefilter("ignore", CaitWarning)
    check, outcome, *rest = sys.argv[1:]
    numbers = [kind(word) for kind, word in zip((int, int, str, float), rest, strict=False)]
    print(*sys.argv[1:], {"power": power, "band": band}[check](outcome, *numbers))
