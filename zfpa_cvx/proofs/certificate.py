"""The proof that an allocation is feasible, or optimal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.forms import FEASIBLE, MEASURES, OPTIMAL, TOLERANCE
from ..support.checks import read_only
from ..support.display import html_table, text_table

_SHOWN_IN_FULL = ("objective", "dual_bound")


@dataclass(frozen=True, repr=False)
class Certificate:
    """What the problem and an allocation alone prove. In a batch, each field is a (B,) array.

    Attributes
    ----------
    objective : the value of the problem's objective; by default the weighted sum rate, in bits.
    dual_bound : no feasible allocation does better than this.
    gap : ``(dual_bound - objective) / abs(dual_bound)``, with the other sign for least power.
        A violating allocation may make it negative.
    power_excess : [total power / budget - 1]+.
    rate_shortfall : the largest [1 - rate / minimum rate]+.
    limit_excess : the largest relative excess over a linear limit or over max_rate.
    invalid_pairs : how many powers are negative, not finite or on an unscheduled pair.
    stationarity, complementarity : relative KKT residuals; these vouch for theta and delta.
    feasible, optimal : the verdicts at `tol`.
    """

    objective: float
    dual_bound: float
    gap: float
    power_excess: float
    rate_shortfall: float
    limit_excess: float
    invalid_pairs: int
    stationarity: float
    complementarity: float
    feasible: bool
    optimal: bool
    tol: float

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for name in MEASURES:
            digits = 12 if name in _SHOWN_IN_FULL else 2
            rows.append((name.replace("_", " "), f"{getattr(self, name):.{digits}g}"))
        if self.invalid_pairs:
            rows.append(("invalid pairs", str(self.invalid_pairs)))
        return rows

    def _headline(self) -> str:
        if np.ndim(self.optimal):
            return f"Certificates: {np.sum(self.optimal)} of {np.size(self.optimal)} optimal"
        verdict = "feasible, not shown optimal" if self.feasible else "violates a constraint"
        return f"Certificate: {'optimal' if self.optimal else verdict} (tolerance {self.tol:g})"

    def __repr__(self) -> str:
        if np.ndim(self.optimal):
            return self._headline()
        return f"{self._headline()}\n{text_table(self._rows(), left=2)}"

    def _repr_html_(self) -> str:
        table = "" if np.ndim(self.optimal) else html_table(self._rows())
        return f"<p><b>{self._headline()}</b></p>{table}"


def certificate_from(outcome: Any, tol: float = TOLERANCE) -> Certificate:
    """From one outcome, or from an array of them."""
    values = {name: outcome[name] for name in MEASURES}
    values["invalid_pairs"] = np.nan_to_num(outcome["invalid_pairs"]).astype(int)
    values["feasible"] = outcome["status"] <= FEASIBLE
    values["optimal"] = outcome["status"] == OPTIMAL
    for name, value in values.items():
        values[name] = read_only(value) if outcome.ndim else value.item()
    return Certificate(**values, tol=tol)
