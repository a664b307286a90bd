"""The public `Run`: a run's files, with the methods that need the verdicts' words or the report."""

from typing import TYPE_CHECKING, Self

from colane.results.check import failure_of
from colane.runs import RunFiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run(RunFiles):
    """Tables are numpy record arrays: `run.steps.elapsed_ms`, or `pandas.DataFrame(run.steps)`."""

    def _repr_html_(self) -> str:
        from colane.report.notebook import summary_html

        return summary_html(self)

    def check(self, *verdicts: str) -> Self:
        """Raise `VerdictError` unless the run passed, or is complete and passed these verdicts."""
        __tracebackhide__ = True  # pytest then points at the caller
        if failure := failure_of(self, verdicts):
            raise failure
        return self

    def plot(self, *names: str) -> "Figure":
        """The report's plots of these names, one above the other, as a matplotlib figure."""
        from colane.report import need_matplotlib

        need_matplotlib()
        from colane.report.figures import stacked_figure

        return stacked_figure(self, names)
