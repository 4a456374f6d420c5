"""Which schedule? Schedulers are judged against the best one known, and the bound on all."""

import io
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from ...datasets.instances import SolvedInstances
from ...datasets.sources import Source
from ...kernels.forms import TOLERANCE
from ...scheduling.registry import SELECTIONS, selection_from_text
from ...support.display import counted, percent
from ..output.tables import ERRORS, FEASIBLE, MEAN_LOSS, TIME, VIOLATED, WORST_LOSS, whole_number
from ..question import Column, Question
from ..result_store import ResultStore
from ..rows import MET, column, having
from ..shard_answers import ShardAnswers
from ..statistics.summary import Summary, of_known
from ..statistics.worst_cases import ShownAnswer, WorstCase
from .schedule_answers import (
    BEATS_REFERENCE,
    BestSchedules,
    ScheduleAnswers,
    read_schedule,
)


class ScheduleQuestion(Question):
    default_count = 100  # each takes a search over schedules
    argument = "selections"
    built_in_names = SELECTIONS
    default_candidates = tuple(name for name in SELECTIONS if name != "best")
    built_in = staticmethod(selection_from_text)
    read_answer = staticmethod(read_schedule)
    stored_names = ("power", "schedule")

    candidate_noun = "scheduler"
    reference_noun = "best schedule known"
    reference_label = "best known"
    optimal_title = "Proved optimal"
    loss_note = (
        "Loss is over feasible answers only. It is against the best schedule known; the true loss "
        "lies between that and the loss against the bound."
    )
    method_note = (
        "The best schedule known is the reference's or, where that is better, any of these "
        "schedulers', with optimal powers. No schedule can beat the bound, so the true optimum "
        "lies between the two. Loss is (best known − objective) / best known. The schedule's part "
        "is what optimal powers would still lose. An answer is feasible if it keeps every "
        "constraint to a relative {tolerance:g}, and proved optimal if it is that near the bound "
        "too."
    )
    picture_key = (
        "Each mark is a user served on a subchannel, darker for more power. Grey is served without "
        "power, and red is a group that is too large."
    )
    download_format = "npz"
    download_reader = "zf.JointProblem(**np.load(FILE))"

    extra_figures = ("reference", "upper_bound", "bound_loss", "schedule_loss", "power_loss")
    table_columns = (
        FEASIBLE,
        VIOLATED,
        ERRORS,
        MEAN_LOSS,
        Column("by schedule", "schedule_gap_mean", percent),
        Column("by powers", "power_gap_mean", percent),
        Column("against bound", "bound_gap_mean", percent),
        WORST_LOSS,
        TIME,
    )
    detail_columns = (
        Column("Mean loss by its schedules", "schedule_gap_mean", percent),
        Column("Mean loss by its powers", "power_gap_mean", percent),
        Column("Mean loss against the bound", "bound_gap_mean", percent),
        Column("Worst loss against the bound", "bound_gap_max", percent),
        Column("Best known on", "matches_best", whole_number),
        Column("Beats the reference on", "beats_reference", whole_number),
    )

    def shards(self, source: Source, least_rows: int) -> Iterator[SolvedInstances]:
        return source.shards(joint=True, searches=least_rows)

    def blank_answers(self, rows: SolvedInstances, count: int) -> list[ShardAnswers]:
        best = BestSchedules(rows, self.more_is_better)
        return [ScheduleAnswers(rows, best) for _ in range(count)]

    def extra_summary(self, rows: pa.Table) -> Summary:
        met = rows.filter(having(rows, *MET))
        against_bound = column(met, "bound_loss").clip(0)
        return {
            "bound_gap_median": of_known(np.median, against_bound),
            "bound_gap_mean": of_known(np.mean, against_bound),
            "bound_gap_max": of_known(np.max, against_bound),
            "schedule_gap_mean": of_known(np.mean, column(met, "schedule_loss").clip(0)),
            "power_gap_mean": of_known(np.mean, column(met, "power_loss").clip(0)),
            "matches_best": int((column(met, "loss") <= column(met, "tolerance")).sum()),
            "beats_reference": met["message"].to_pylist().count(BEATS_REFERENCE),
        }

    def loss_in_words(self, summary: Summary) -> str:
        text = (
            f"loses {percent(summary['gap_mean'])} on average against the best schedule known, and "
            f"{percent(summary['bound_gap_mean'])} against the bound."
        )
        if summary["power_gap_mean"] > TOLERANCE:
            text += (
                f" Of the first, {percent(summary['schedule_gap_mean'])} is due to its schedules "
                f"and {percent(summary['power_gap_mean'])} to its powers."
            )
        if summary["matches_best"]:
            text += f" It is the best known on {counted(summary['matches_best'], 'instance')}."
        return text

    def charts(self, results: ResultStore) -> list[Any]:
        from ..output.charts.overview import loss_parts_chart  # late, because it loads Matplotlib

        return [loss_parts_chart(results)]

    def instance_charts(self, results: ResultStore) -> list[Any]:
        from ..output.charts.allocations import schedules_charts

        return schedules_charts(results)

    def case_figure(self, case: WorstCase) -> Any:
        from ..output.charts.allocations import schedules_figure

        own = {} if case.shown.schedule is None else {"this scheduler": case.shown}
        return schedules_figure(own, case.shown, self.unit)

    def download(self, shown: ShownAnswer) -> str:
        from ...pages import data_address

        assert shown.joint is not None
        arguments = {field.name: getattr(shown.joint, field.name) for field in fields(shown.joint)}
        file = io.BytesIO()
        np.savez(file, **{name: value for name, value in arguments.items() if value is not None})
        return data_address("application/octet-stream", file.getvalue())


SCHEDULE = ScheduleQuestion()
