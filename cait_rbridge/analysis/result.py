"""All that a fitted model knows, as plain data. It holds no patient rows and no R object."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from ..estimators.statistic import Estimate
from ..inference.bootstrap import Calibration
from ..inference.intervals import Effect, check_scale, effect_of, flag_of
from ..search.heterogeneity import Ranked
from ..tree.model import Tree
from ..tree.pruning import Path
from ..trial.model import About

_NO_PATH = Path()


class Curves(NamedTuple):
    """A node's Kaplan-Meier curves on an even grid, so that they give away no patient's time."""

    times: tuple[float, ...]
    treated: tuple[float, ...]
    control: tuple[float, ...]


@dataclass(frozen=True)
class Result:
    """`tree` is the final tree, with each node's size and effect as in `estimates`.

    `tests` ranks the covariates in each tested node. `intervals` says how they treat the search:
    they ignore it, repeat it (`calibration`, made on first need), or use other patients than the
    `n_grown` that it saw; `whole` is then the estimate from both parts.
    """

    method: str
    about: About
    settings: dict[str, Any]
    tree: Tree
    estimates: dict[int, Estimate]
    path: Path = _NO_PATH
    forest: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    tests: dict[int, tuple[Ranked, ...]] = field(default_factory=dict)
    intervals: Literal["plain", "search", "honest"] = "plain"
    calibration: Calibration | None = None
    n_grown: int = 0
    curves: dict[int, Curves] = field(default_factory=dict)
    unadjusted: Estimate | None = None  # all patients, with no covariates
    whole: Estimate | None = None

    @property
    def n(self) -> int:
        """All the patients analysed."""
        return self.tree[1].n + self.n_grown * (self.intervals == "honest")

    def p_value(self, node: int = 1) -> float | None:
        """For "the effect is the same throughout this node", if that was tested."""
        return min((test.p_value for test in self.tests.get(node, ())), default=None)

    def unadjusted_effect(self, scale: str) -> Effect | None:
        """The overall effect with no covariates. An older saved model lacks it."""
        if self.unadjusted is None:
            return None
        return replace(self, whole=self.unadjusted).effect(1, scale)

    def estimate(self, node: int = 1) -> Estimate:
        """A node's estimate. No search can bias the root's, so it uses all the patients."""
        return self.whole if node == 1 and self.whole else self.estimates[node]

    def effect(self, node: int, scale: str) -> Effect:
        """A node's effect and interval. Only the root is free of the search."""
        check_scale(scale, self.about)
        estimate, critical = self.estimate(node), 0.0
        if node > 1 and self.intervals == "search":
            assert self.calibration is not None
            critical = self.calibration.critical
        flag = flag_of(estimate, self.about, self.settings.get("min_arm", 0))
        return effect_of(estimate, scale, self.settings["alpha"], critical, flag)
