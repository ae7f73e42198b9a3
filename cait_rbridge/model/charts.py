"""CAIT's charts and its report. matplotlib and Jinja are imported on first use."""

from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from .errors import InputError
from .fitted import TreeModel
from .output.files import PathLike

if TYPE_CHECKING:
    from .model import CAIT
    from .output.figure import Chart


class Charts(TreeModel):
    """Each `plot_` method returns a matplotlib figure, and saves it if given a path."""

    def report(self, path: PathLike, *, scale: str = "difference") -> None:
        """Write the whole analysis as one HTML file, without patient rows."""
        from .output.report import write_report

        write_report(cast("CAIT", self), path, scale)

    def scan(self, covariate: str | None = None, node: int = 1) -> pd.DataFrame:
        """The split `statistic` at each allowed `cut` of a covariate, in one node.

        The default covariate is the one that the node is split on.
        """
        from .output.scan import scan_table

        return scan_table(self._result, self._patients(), covariate, node)

    def plot_forest(self, path: PathLike | None = None, *, scale: str = "difference") -> "Chart":
        """The subgroups' effects and intervals, against the overall effect."""
        from .output.forest_plot import forest_plot

        subgroups = self.subgroups(scale)
        return forest_plot(self._result, subgroups, scale).saved(path)

    def plot_pruning_path(self, path: PathLike | None = None) -> "Chart":
        """The candidate trees by size, with the chosen one marked."""
        from .output.diagnostics import pruning_plot

        return pruning_plot(self._result).saved(path)

    def plot_scan(
        self, path: PathLike | None = None, *, covariate: str | None = None, node: int = 1
    ) -> "Chart":
        """`scan`, as a curve. A broad peak means that the cut is uncertain."""
        from .output.diagnostics import scan_plot

        return scan_plot(self._result, self.scan(covariate, node), node).saved(path)

    def plot_stability(self, path: PathLike | None = None) -> "Chart":
        """How often trees grown on resamples split on each covariate."""
        from .output.diagnostics import stability_plot

        table = cast("CAIT", self).stability()
        return stability_plot(self._result, table).saved(path)

    def plot_survival(self, path: PathLike | None = None) -> "Chart":
        """Each subgroup's Kaplan-Meier curves by arm, up to the horizon."""
        from .output.diagnostics import survival_plot

        return survival_plot(self._result).saved(path)

    def _patients(self) -> Any:
        self._result  # noqa: B018 (an unfitted model gets its own error)
        if (growth := getattr(self, "_growth", None)) is None:
            raise InputError("A scan needs the patients, which a saved model lacks. Fit it again.")
        return growth
