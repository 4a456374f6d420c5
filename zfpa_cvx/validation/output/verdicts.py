"""Summaries and rankings in plain words."""

import math
from collections.abc import Mapping

from ...kernels.forms import TOLERANCE
from ...methods.user_functions import SINGLE_PRECISION_TOL
from ...support.display import counted, percent
from ..statistics.ranking import Comparison, Ranking
from ..statistics.summary import Summary, interval

_TINY = 1e-3  # a violation up to this size is more likely rounding than a fault


def headline(summaries: Mapping[str, Summary], ranking: Ranking, labels: Mapping[str, str]) -> str:
    """Who is always feasible, and who of those loses least."""
    safe = [name for name in ranking.order if summaries[name]["feasible_share"] == 1]
    always = "every constraint on every instance."
    if not any(summary["instances"] for summary in summaries.values()):
        return "There was nothing to judge."
    if len(summaries) == 1:
        (name,) = summaries
        return f"{labels[name]} {'met' if safe else 'did not meet'} {always}"
    kind = "schedulers" if "matches_best" in next(iter(summaries.values())) else "heuristics"
    if not safe:
        return f"None of the {len(summaries)} {kind} met {always}"
    safe.sort(key=lambda name: summaries[name]["gap_mean"])
    best = safe[0]
    mean_loss = percent(summaries[best]["gap_mean"])
    if len(safe) == 1:
        return f"Only {labels[best]} met {always} It lost {mean_loss} on average."
    text = (
        f"{len(safe)} of the {len(summaries)} {kind} met {always} "
        f"Of those, {labels[best]} lost least: {mean_loss} on average."
    )
    if ranking.between(best, safe[1]).within_noise:
        text += f" Its lead over {labels[safe[1]]} is within noise."
    return text


def comparison_in_words(comparison: Comparison, labels: Mapping[str, str]) -> str:
    better = labels[comparison.better]
    worse = labels[comparison.worse]
    if comparison.instances == 0:
        return f"{better} and {worse} are never both feasible, and cannot be compared."
    where = f"on the {counted(comparison.instances, 'instance')} where both are feasible"
    if comparison.lead is None or comparison.lead <= TOLERANCE:
        return f"{better} and {worse} are level {where}: any difference is within noise."
    size = percent(comparison.lead)
    if comparison.lead_interval is not None:
        size += f" ({interval(comparison.lead_interval)})"
    if comparison.within_noise:
        return f"{better} and {worse} differ by {size} {where}: within noise."
    return f"{better} loses less than {worse}, by {size} {where}."


def verdict(summary: Summary) -> str:
    """One heuristic's summary."""
    total = summary["instances"]
    if total == 0:
        return "Not judged: it met no problem that has a solution."
    if summary["optimal"] == total:
        return f"Optimal on all {total:,} instances."
    sentences = []
    if summary["errors"]:
        sentences.append(f"Gave no usable answer on {summary['errors']:,} of {total:,} instances.")
    if summary["violated"]:
        sentences.append(_violations(summary))
    opening = (
        "Always feasible. It" if summary["feasible_share"] == 1 else "Where it is feasible, it"
    )
    if summary["feasible"] and "matches_best" in summary:
        sentences.append(f"{opening} {_scheduler_loss(summary)}")
    elif summary["feasible"]:
        sentences.append(
            f"{opening} loses a median {percent(summary['gap_median'])} of the optimum, "
            f"and {percent(summary['gap_max'])} at worst."
        )
    elif summary["optimal"]:
        sentences.append(f"{opening} is optimal.")
    return " ".join(sentences)


def _violations(summary: Summary) -> str:
    worst = {
        "overspending": summary["power_excess_max"],
        "missing a rate": summary["rate_shortfall_max"],
        "exceeding a limit": summary["limit_excess_max"],
    }
    harms = [
        f"{harm} by up to {percent(size)}"
        for harm, size in worst.items()
        if size is not None and size > max(summary["tolerance"], TOLERANCE)
    ]
    text = f"Breaks a constraint on {summary['violated']:,} of {summary['instances']:,} instances"
    return f"{text}, {' and '.join(harms)}." if harms else f"{text}."


def _scheduler_loss(summary: Summary) -> str:
    text = (
        f"loses {percent(summary['gap_mean'])} on average against the best schedule known, and "
        f"{percent(summary['bound_gap_mean'])} against the bound."
    )
    if summary["power_gap_mean"] > TOLERANCE:
        text += (
            f" Of the first, {percent(summary['schedule_gap_mean'])} is due to its schedules and "
            f"{percent(summary['power_gap_mean'])} to its powers."
        )
    if summary["matches_best"]:
        text += f" It is the best known on {counted(summary['matches_best'], 'instance')}."
    return text


def tolerance_notes(summary: Summary, tol: float | None) -> list[str]:
    """What a reader should know about rounding. `tol` is the tolerance that was asked for."""
    notes = []
    if tol is None and summary["tolerance"] == SINGLE_PRECISION_TOL:
        notes.append(
            f"It answers in single precision, so it is judged at a tolerance of "
            f"{SINGLE_PRECISION_TOL:g}, not {TOLERANCE:g}; --tol sets another."
        )
    violated = summary["violated"]
    largest = summary["violation_max"]
    small = summary["violations_within_single_precision"]
    if violated and largest <= _TINY:
        enough = 10.0 ** math.ceil(math.log10(largest))
        notes.append(
            f"All its violations are tiny: at most {largest:.2g} of a constraint. "
            f"If that is rounding, --tol {enough:g} accepts them."
        )
    elif small and small >= violated / 10:
        notes.append(
            f"{small:,} of its {violated:,} violations are tiny. "
            f"If they are rounding, --tol {SINGLE_PRECISION_TOL:g} accepts them."
        )
    return notes
