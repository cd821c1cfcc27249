"""Fisher's method of scoring, within bounds: Newton's method with the information in place of the Hessian."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Expansion = tuple[float, NDArray[np.float64], NDArray[np.float64]]
"""A negative log likelihood, its gradient, and a positive definite information matrix."""

_LEAST_GAIN = 0.01
"""A step that promises less log likelihood than this ends the search."""
_KEPT_PROMISE = 0.25
"""A step that gains less than this share of its promise has overshot. Undamped, the search would zigzag."""
_MOST_STEPS = 60


def minimise(
    objective: Callable[[NDArray[np.float64]], Expansion],
    bounds: NDArray,
    longest_step: NDArray,
    start: NDArray,
) -> NDArray[np.float64]:
    """Where the cost is least. `bounds` has a row of lowest and highest for each parameter."""
    low, high = bounds.T
    at, damping = np.clip(start, low, high), 0.0
    cost, gradient, information = objective(at)
    for _ in range(_MOST_STEPS):
        free = ~(((at <= low) & (gradient >= 0)) | ((at >= high) & (gradient <= 0)))
        damped = information + damping * np.diag(longest_step**-2.0)
        step = np.zeros(len(at))
        step[free] = -np.linalg.solve(damped[np.ix_(free, free)], gradient[free])
        if -gradient @ step / 2 < _LEAST_GAIN:
            break
        trial = np.clip(at + step / max(1, np.abs(step / longest_step).max()), low, high)
        found, move = objective(trial), trial - at
        gain, promised = cost - found[0], -move @ (gradient + information @ move / 2)
        damping = damping / 3 if gain > max(_KEPT_PROMISE * promised, 0) else max(5 * damping, 2.0)
        if gain > 0:
            at, (cost, gradient, information) = trial, found
    return at
