import numpy as np
import pytest
from scipy.interpolate import BSpline

from cait_rbridge.estimators.splines import cubic_spline


@pytest.mark.parametrize("size", [2, 3, 8])
def test_the_curves_are_scipys(size):
    rng = np.random.default_rng(size)
    knots, coefficients = np.sort(rng.lognormal(0, 3, size)), rng.normal(size=(size + 2, 3))
    x = np.concatenate([knots, rng.uniform(-1, 2 * knots[-1], 200)])
    expected = BSpline(np.pad(knots, 3, mode="edge"), coefficients, 3)(x.clip(*knots[[0, -1]]))
    np.testing.assert_allclose(cubic_spline(knots, coefficients)(x), expected, atol=1e-12)
