"""Cubic B-splines. SciPy's would add a quarter of a second to every command, to import them."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats


def cubic_spline(knots: Floats, coefficients: Floats) -> Callable[[Floats], Floats]:
    """The curves with these `coefficients` (len(knots) + 2, curves), level beyond the knots."""
    widths, first = np.diff(knots), np.arange(len(knots) - 1)[:, None]
    padded = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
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

    def curves(x: Floats) -> Floats:
        interval = knots[1:-1].searchsorted(x, side="right")
        position = ((x.clip(knots[0], knots[-1]) - knots[interval]) / widths[interval])[:, None]
        values = pieces[3].take(interval, axis=0)
        for piece in pieces[2::-1]:
            values *= position
            values += piece.take(interval, axis=0)
        return values

    return curves
