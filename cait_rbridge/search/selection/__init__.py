"""Ways to choose the final tree. Each takes an estimator and the plan."""

from collections.abc import Callable

from ...estimators.base import Estimator
from ..plan import Plan
from .choice import Choice, largest
from .cross_validation import by_cross_validation
from .tested import by_test
from .validation import by_validation

SELECTIONS: dict[str, Callable[[Estimator, Plan], Choice]] = {
    "test": by_test,
    "validation": by_validation,
    "cv": by_cross_validation,
    "none": largest,
}
