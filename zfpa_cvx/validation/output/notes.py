"""The lines that go with the table: what was judged, and what to know about each heuristic."""

from ...support.display import counted, printable
from ..jit_policy import MOST_UNCOMPILED
from ..result_store import ResultStore
from .verdicts import comparison_in_words, tolerance_notes


def scope(findings: ResultStore) -> str:
    """What was judged, and against what."""
    setup = findings.setup
    first = findings.summary["heuristics"][findings.names[0]]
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
    sentences.append("Loss is over feasible answers only.")
    if setup.is_joint:
        sentences.append(
            "It is against the best schedule known; the true loss lies between that and the loss "
            "against the bound."
        )
    if setup.sweep is not None:
        sentences.append("In the mean rate, an instance without a feasible answer counts as 0.")
    if setup.tol is not None:
        sentences.append(f"The tolerance is {setup.tol:g}.")
    if findings.interruption is not None:
        sentences.append("Interrupted: this is only what was finished.")
    return " ".join(sentences)


def timing_note(findings: ResultStore) -> str | None:
    if not findings.setup.uncompiled:
        return None
    return (
        "Built-in heuristics ran uncompiled in this small job, so their times are far too long. "
        f"With over {MOST_UNCOMPILED} instances they are compiled, and stay so."
    )


def ranking_lines(findings: ResultStore) -> list[str]:
    labels = findings.setup.labels
    return [comparison_in_words(pair, labels) for pair in findings.ranking.neighbours()]


def lines_under_table(findings: ResultStore) -> list[str]:
    lines = [scope(findings)]
    if timing := timing_note(findings):
        lines.append(timing)
    for name, summary in findings.summary["heuristics"].items():
        lines += [f"{name}: {note}" for note in tolerance_notes(summary, findings.setup.tol)]
        for message, count in summary["messages"].items():
            lines.append(f"{name}, {counted(count, 'time')}: {message}")
    if ranking := ranking_lines(findings):
        lines.append("Ranking by mean loss, with 95 % intervals:")
        lines += [f"  {line}" for line in ranking]
    return [printable(line) for line in lines]
