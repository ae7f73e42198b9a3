"""The effect's curve and the detectable difference, against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cait_rbridge import CAIT, CaitWarning, InputError, load


def trial(seed, effect, n=300):
    rng = np.random.default_rng(seed)
    X, a = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("xuv")), rng.integers(0, 2, n)
    return X, X.u + a * effect(X.x) + rng.normal(size=n), a


@pytest.mark.parametrize(
    "effect", [lambda x: 0 * x + 1, lambda x: x / 2, lambda x: 2 * expit(4 * x)]
)
def test_the_band_holds_the_whole_curve(effect):
    held = 0
    for seed in range(40):
        curve = CAIT(max_depth=0).fit(*trial(seed, effect)).effect_curve("x")
        held += effect(curve.x).between(curve.ci_low, curve.ci_high).all()
    assert list(curve) == ["x", "effect", "ci_low", "ci_high"]
    assert held >= 35


def test_the_curve_tells_a_slope_from_a_step():
    slope, step = (lambda x: x), np.sign
    for truth, other in ((slope, step), (step, slope)):
        curve = CAIT(max_depth=0).fit(*trial(0, truth, 5000)).effect_curve("x")
        assert (curve.effect - truth(curve.x)).abs().mean() < 0.15
        assert not other(curve.x).between(curve.ci_low, curve.ci_high).all()


def test_a_ratio_is_followed_on_its_own_scale():
    X, _, a = trial(0, np.zeros_like, 6000)
    y = np.random.default_rng(1).poisson(np.exp(0.3 * X.u + a * (0.3 * X.x - 0.4)))
    model = CAIT(family="poisson", scale="ratio", max_depth=1).fit(X, y, a)
    curve = model.effect_curve("x")
    assert np.abs(np.log(curve.effect) - (0.3 * curve.x - 0.4)).mean() < 0.1
    assert 1 < model.detectable() < 1.4


def test_copies_of_a_patient_in_one_cluster_add_nothing():
    X, y, a = trial(0, np.ones_like)
    rows = np.repeat(np.arange(300), 4)
    once = CAIT(estimator="unadjusted").fit(X, y, a)
    copied = CAIT(estimator="unadjusted", min_bucket=120)
    copied.fit(X.iloc[rows], y.iloc[rows], a[rows], cluster=rows)
    assert copied.detectable() == pytest.approx(once.detectable(), rel=0.1)
    widths = [m.effect_curve("x").eval("ci_high - ci_low").mean() for m in (once, copied)]
    assert widths[1] == pytest.approx(widths[0], rel=0.15)


def test_a_subgroup_of_the_detectable_size_is_found_four_times_in_five():
    size = np.mean([CAIT().fit(*trial(seed, np.zeros_like)).detectable() for seed in range(5)])
    fits = (CAIT(max_depth=1).fit(*trial(k, lambda x: size * (x > 0))) for k in range(5, 105))
    assert 68 <= sum(model.nodes()["covariate"][1] == "x" for model in fits) <= 92


def test_a_smaller_subgroup_needs_more_and_a_found_one_is_no_noise():
    plain, split = (CAIT().fit(*trial(0, f, 600)) for f in (np.zeros_like, lambda x: 4.0 * (x > 0)))
    assert plain.detectable(0.1) > plain.detectable(0.25) > plain.detectable(0.5)
    assert split.detectable() == pytest.approx(plain.detectable(), rel=0.15)


def test_nothing_is_called_detectable_without_a_search_or_an_estimate():
    X, y, a = trial(0, np.ones_like)
    assert np.isnan(CAIT(max_depth=0).fit(X, y, a).detectable())
    with pytest.warns(CaitWarning, match="events"):
        assert np.isnan(CAIT().fit(X, np.arange(300) < 3, a).detectable())


def test_what_has_no_curve_or_power_says_why(tmp_path):
    X, y, a = trial(0, np.ones_like)
    model = CAIT().fit(X.assign(sex=X.v > 0), y, a)
    model.save(tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert loaded.detectable() == model.detectable()
    for words, attempt in {
        "needs a number": lambda: model.effect_curve("sex"),
        "no column 'w'": lambda: model.effect_curve("w"),
        "between 0 and 1": lambda: model.detectable(50),
        "curve needs the patients": lambda: loaded.effect_curve("x"),
        "detectable needs the patients": lambda: loaded.detectable(0.2),
        "for selection 'test'": CAIT(selection="none", max_depth=1).fit(X, y, a).detectable,
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()
