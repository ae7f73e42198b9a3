"""The test's interaction scores with several treated arms, and their evidence."""

from itertools import combinations_with_replacement
from math import log

import numpy as np

from ..base.arrays import Floats
from ..base.constants import OWN_INTERACTION_ODDS
from ..estimators.statistic import wald


def whitening(covariance: Floats, information: Floats) -> Floats:
    """What makes the comparisons' scores uncorrelated, for a `covariance` (..., arms, arms).

    Only the last of the new scores responds to an interaction that all the treated arms share.
    """
    count = len(information)
    basis = np.linalg.qr(np.column_stack([information, np.eye(count)]))[0].T[::-1]
    basis *= np.copysign(1.0, basis[-1] @ information)
    ridge = 1e-5 * np.trace(covariance, axis1=-2, axis2=-1).mean() + 1e-15
    turned = basis @ covariance @ basis.T + ridge * np.eye(count)
    return np.linalg.inv(np.linalg.cholesky(turned)) @ basis


def joint_z(
    sums: Floats, arms: Floats, noise: Floats, spread: Floats, information: Floats
) -> Floats:
    """`sums` is (comparisons, contrasts, units), and `arms` (comparisons, units, draws)."""
    totals, count = sums @ arms, len(sums)
    own = np.empty((count, *totals.shape), np.float32)
    pooled = np.empty((count, count, arms.shape[2]))
    for j, k in combinations_with_replacement(range(count), 2):
        both = arms[j] * arms[k]
        own[j, k] = own[k, j] = (sums[j] * sums[k]) @ both
        pooled[j, k] = pooled[k, j] = noise[j, k] @ both
    whiten = whitening(pooled.transpose(2, 0, 1), information).transpose(1, 2, 0)
    z = np.einsum("jkd,kcd->jcd", np.ascontiguousarray(whiten, np.float32), totals) / np.sqrt(
        spread
    )
    with np.errstate(all="ignore"):
        return z * np.sqrt(np.fmin(wald(totals, own, 1e-20) / (z * z).sum(axis=0), 1))


def log_evidence(z: Floats) -> Floats:
    """Each contrast's: z^2 / 2 with two arms.

    With more, it averages over an interaction that the treated arms share and one that is each
    arm's own. The quadratic form alone would lose the first to pairwise tests.
    """
    shared = z[-1] * z[-1] / 2
    if len(z) == 1:
        return shared
    apart = (z[:-1] * z[:-1]).sum(axis=0) / 2 + (len(z) - 1) * log(OWN_INTERACTION_ODDS)
    # This is logaddexp(0, apart), which NumPy does not vectorise.
    return shared + (np.maximum(apart, 0) + np.log1p(np.exp(-np.abs(apart)))) - log(2)
