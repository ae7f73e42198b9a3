"""Cubic B-splines. SciPy's would add a quarter of a second to every command, to import them."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats


def cubic_spline(
    padded: Floats, coefficients: Floats, slope: bool = False
) -> Callable[[Floats], Floats]:
    """The curves with these `coefficients` (len(padded) - 4, curves), or else their `slope`.

    `padded` is the knots, with three more at each end. Beyond the knots the values stay level.
    """
    knots = padded[3:-3]
    widths, first = np.diff(knots), np.arange(len(knots) - 1)[:, None]
    # De Boor's recursion, on polynomials in the position from 0 to 1 within each interval.
    basis = np.zeros((4, len(widths), 4))  # (powers, intervals, the B-splines that reach it)
    basis[0, :, 3] = 1
    for degree in (1, 2, 3):
        at = first + np.arange(4 - degree, 4)
        span, lower = padded[at + degree] - padded[at], basis[:, :, -degree:]
        rising = lower * ((knots[:-1, None] - padded[at]) / span)
        rising[1:] += lower[:-1] * (widths[:, None] / span)
        basis[:, :, -degree - 1 : -1] = np.subtract(lower, rising)
        basis[:, :, -1] = 0
        basis[:, :, -degree:] += rising
    pieces = np.einsum("pib,ibc->pic", basis, coefficients[first + np.arange(4)])
    if slope:
        pieces = pieces[1:] * np.arange(1, 4)[:, None, None] / widths[:, None]

    def curves(x: Floats) -> Floats:
        interval = knots[1:-1].searchsorted(x, side="right")
        position = ((x.clip(knots[0], knots[-1]) - knots[interval]) / widths[interval])[:, None]
        values = pieces[-1].take(interval, axis=0)
        for piece in pieces[-2::-1]:
            values *= position
            values += piece.take(interval, axis=0)
        return values

    return curves
