"""A validation in plain words: what was judged, each verdict, and the ranking."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ...datasets.sources.snrs import Snrs
from ...kernels.forms import TOLERANCE
from ...methods.user_functions import SINGLE_PRECISION_TOL
from ...objectives.objective import Objective
from ...objectives.sum_rate import SUM_RATE
from ...support.display import counted, percent, printable
from ..question import Question
from ..result_store import ResultStore, Setup
from ..statistics.ranking import Comparison, OrderChange
from ..statistics.summary import Summary, interval
from ..sweeps import Sweep

_TINY = 1e-3  # a violation up to this size is more likely rounding than a fault
_FAR_DB = 3.0  # between the stated SNR and the median user's


def scope(results: ResultStore) -> str:
    """What was judged, and against what."""
    setup = results.setup
    first = results.summary["heuristics"][results.names[0]]
    judged = f"{counted(first['instances'], 'instance')} of {setup.source}"
    if setup.sweep is not None:
        judged += f", in all over {counted(len(setup.sweep.values), 'value')} of {setup.sweep.key}"
        judged += " on the same channels" if setup.sweep.shares_channels else ", each a new draw"
    sentences = [f"{judged}."]
    if first["infeasible_problems"]:
        sentences.append(f"Counted apart: {first['infeasible_problems']:,} infeasible.")
    if first["problems_without_reference"]:
        sentences.append(
            f"Counted apart: {first['problems_without_reference']:,} without a reference."
        )
    sentences += _on_the_snr(setup.snrs)
    sentences += setup.unit.in_words()
    sentences += _on_the_objective(setup)
    sentences.append(setup.question.wording.loss_note)
    if setup.sweep is not None or setup.objective_unit.bandwidth:  # the table then shows it
        sentences.append(f"The {setup.criterion.label} is a mean over all instances.")
        sentences.append(failure_note(setup.criterion))
    if setup.tol is not None:
        sentences.append(f"The tolerance is {setup.tol:g}.")
    if results.interruption is not None:
        sentences.append("Interrupted: this is only what was finished.")
    return " ".join(sentences)


def _on_the_snr(snrs: Sequence[Snrs]) -> list[str]:
    if all(abs(one.stated - one.median_user) < _FAR_DB for one in snrs):
        return []
    stated = _decibels(one.stated for one in snrs)
    median_user = _decibels(one.median_user for one in snrs)
    return [f"The SNR is {stated} at the mean gain, but {median_user} for the median user."]


def _decibels(values: Iterable[float]) -> str:
    """One for each value of a sweep, or only one if they are all alike."""
    texts = [f"{round(value, 1):zg}" for value in values]
    return f"{', '.join(texts) if len(set(texts)) > 1 else texts[0]} dB"


def _on_the_objective(setup: Setup) -> list[str]:
    criterion = setup.criterion
    if criterion is SUM_RATE:
        return []
    unit = setup.objective_unit.name
    sentences = [f"The objective is {criterion.text}: the {criterion.label}, in {unit}."]
    if not criterion.more_is_better:
        sentences.append("Less is better, so a loss is the relative excess, and can pass 100 %.")
    if setup.ignores_objective:
        sentences.append(setup.question.aim_note)
    return sentences


def failure_note(criterion: Objective) -> str:
    worst = "0" if criterion.more_is_better else "the whole budget"
    return f"An instance without a feasible answer counts as {worst}."


def method(results: ResultStore) -> str:
    """How a loss was measured."""
    more_is_better = results.setup.criterion.more_is_better
    shortfall = "best − objective" if more_is_better else "objective − best"
    note = results.setup.question.wording.method_note
    return note.format(tolerance=results.summary["tolerance"], loss=f"({shortfall}) / best")


def timing_notes(results: ResultStore) -> list[str]:
    """On the times that cannot be compared with the others."""
    notes = []
    if results.setup.uncompiled:
        names = ", ".join(results.setup.labels[name] for name in results.setup.uncompiled)
        notes.append(
            f"In this small job {printable(names)} ran uncompiled, and so took far too long. "
            "Run `zfpa compile` once for true times."
        )
    if results.setup.batched:
        notes.append(
            "A batched time is that of one call, divided by the instances in its batch. "
            "A single instance may take far longer."
        )
    return notes


def ranking_title(results: ResultStore) -> str:
    sweep = results.setup.sweep
    return "Ranking by mean loss" + (f" over all values of {sweep.key}" if sweep else "")


def ranking_lines(results: ResultStore) -> list[str]:
    """Each against the next, and then the pairs whose order changes along a sweep."""
    labels = results.setup.labels
    lines = [_comparison_in_words(pair, labels) for pair in results.ranking.neighbours()]
    if sweep := results.setup.sweep:
        lines += [_change_in_words(change, labels, sweep) for change in results.order_changes]
    return lines


def _change_in_words(change: OrderChange, labels: Mapping[str, str], sweep: Sweep) -> str:
    better = labels[change.better]
    worse = labels[change.worse]
    text = f"{worse} loses less than {better} at {sweep.in_words(change.worse_wins_at)}"
    if change.better_wins_at:
        text += f", and more at {sweep.in_words(change.better_wins_at)}"
    return f"The order changes: {text}."


def lines_under_table(results: ResultStore) -> list[str]:
    lines = [scope(results), *timing_notes(results)]
    for name, summary in results.summary["heuristics"].items():
        lines += [f"{name}: {note}" for note in tolerance_notes(summary, results.setup.tol)]
        for message, count in summary["messages"].items():
            lines.append(f"{name}, {counted(count, 'time')}: {message}")
    if ranking := ranking_lines(results):
        lines.append(f"{ranking_title(results)}, with 95 % intervals:")
        lines += [f"  {line}" for line in ranking]
    return [printable(line) for line in lines]


def headline(results: ResultStore) -> str:
    """Who is always feasible, and who of those loses least."""
    summaries = results.summary["heuristics"]
    labels = results.setup.labels
    safe = [name for name in results.ranking.order if summaries[name]["feasible_share"] == 1]
    always = "every constraint on every instance."
    if not any(summary["instances"] for summary in summaries.values()):
        return "There was nothing to judge."
    if len(summaries) == 1:
        (name,) = summaries
        return f"{labels[name]} {'met' if safe else 'did not meet'} {always}"
    kind = f"{results.setup.question.candidate_noun}s"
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
    if results.ranking.between(best, safe[1]).within_noise:
        text += f" Its lead over {labels[safe[1]]} is within noise."
    if sweep := results.setup.sweep:
        for rival in safe[1:]:
            if values := _values_won(results, rival, best):
                text += f" But {labels[rival]} lost less at {sweep.in_words(values)}."
    return text


def _values_won(results: ResultStore, one: str, other: str) -> tuple[float, ...]:
    """Where `one` beats `other`, if their order changes along the sweep."""
    for change in results.order_changes:
        if {change.better, change.worse} == {one, other}:
            return change.better_wins_at if one == change.better else change.worse_wins_at
    return ()


def _comparison_in_words(comparison: Comparison, labels: Mapping[str, str]) -> str:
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
    if comparison.instances == 1:
        return f"{better} and {worse} differ by {size} {where}: too few to rank them."
    if comparison.within_noise:
        return f"{better} and {worse} differ by {size} {where}: within noise."
    return f"{better} loses less than {worse}, by {size} {where}."


def verdict(summary: Summary, question: Question) -> str:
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
    if summary["feasible"]:
        sentences.append(f"{opening} {question.loss_in_words(summary)}")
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
