"""Which schedule? Schedulers are judged against the best one known, and the bound on all."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...datasets.arrays import terms_table
from ...datasets.instances import SolvedInstances
from ...datasets.sources import Source
from ...errors import InputError
from ...kernels.forms import TOLERANCE
from ...problems.power_rules import OptimalPower, PowerRule
from ...scheduling.joint_solution import DEFAULT_GAP
from ...scheduling.registry import DEFAULT_SELECTIONS, SELECTIONS, is_search, selection_from_text
from ...support.display import counted, percent
from ..output.tables import ERRORS, FEASIBLE, MEAN_LOSS, TIME, VIOLATED, WORST_LOSS, whole_number
from ..question import Column, Question, Wording
from ..rate_unit import RateUnit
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

# An .npz file holds no dictionary, so `download` numbers the limits.
_READER = "zf.JointProblem(**np.load(FILE))"
_READER_WITH_LIMITS = (
    'f = dict(np.load(FILE)); limits = {str(name): zf.Limit.from_terms(f.pop(f"bound_{i}"), '
    '*f.pop(f"terms_{i}").T) for i, name in enumerate(f.pop("limits", []))}; '
    "joint = zf.JointProblem(**f, limits=limits)"
)
_NO_RULE_YET = OptimalPower()


@dataclass(frozen=True)
class ScheduleQuestion(Question):
    rule: PowerRule = _NO_RULE_YET  # of one instance. All share its name and its table.
    references: int = 0  # the instances that are not proved infeasible
    proved: int = 0  # those of them whose gap is at most `DEFAULT_GAP`
    widest_gap: float = 0.0  # of those
    download_reader: str = _READER

    default_count = 100  # each takes a search over schedules
    argument = "selections"
    built_in_names = SELECTIONS
    default_candidates = DEFAULT_SELECTIONS
    built_in = staticmethod(selection_from_text)
    read_answer = staticmethod(read_schedule)
    stored_names = ("power", "schedule")

    candidate_noun = "scheduler"
    aim_note = (
        "The built-in selections other than proven and best choose users as they would for the "
        "sum rate, and are scored as they are."
    )
    optimal_title = "Proved optimal"
    picture_key = (
        "Each mark is a user served on a subchannel, darker for more power. Grey is served without "
        "power, and red is a group that is too large."
    )
    download_format = "npz"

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
        Column("Loses nothing on", "matches_best", whole_number),
        Column("Beats the reference on", "beats_reference", whole_number),
    )

    @property
    def is_proved(self) -> bool:
        return self.proved == self.references

    @property
    def wording(self) -> Wording:
        rule = self.rule.qualifier
        if table := self.rule.rate_table:
            rule += f" with the rate table {table.name}"
        method = (
            "The best schedule known is the reference's or, where that is better, any of these "
            "schedulers'. No schedule can beat the bound, so the true optimum lies between the "
            "two. Loss is {loss}, where best is the best known. "
        )
        method += f"{self.rule.loss_note} "
        method += "Every user with a weight counts, whether it is served or not. "
        method += (
            "An answer is feasible if it keeps every constraint to a relative {tolerance:g}, and "
            "proved optimal if it is that near the bound too."
        )
        opening = "Loss is over feasible answers only. It is against the"
        if self.is_proved:
            slack = percent(self.widest_gap, proven=True)
            proof = "" if self.widest_gap <= TOLERANCE else f" to within {slack}"
            note = f"{opening} optimum over all schedules{rule}, which is proved{proof}."
            return Wording("optimum", "optimum", note, method)
        note = (
            f"{opening} best schedule known{rule}, which is proved to be within "
            f"{percent(DEFAULT_GAP)} of the optimum on {self.proved:,} of "
            f"{counted(self.references, 'instance')}. The true loss lies between that and the loss "
            "against the bound."
        )
        return Wording("best schedule known", "best known", note, method)

    def telling(self, columns: tuple[Column, ...]) -> tuple[Column, ...]:
        idle = ["bound_gap_mean", "bound_gap_max"] if self.is_proved else []
        if self.rule.fixes_powers:
            idle += ["schedule_gap_mean", "power_gap_mean"]
        return tuple(column for column in columns if column.key not in idle)

    def after(self, answers: ScheduleAnswers) -> Self:
        ours = answers.best.ours
        rules = [found.problem.rule for found in ours.values()]
        rules += [] if self.rule is _NO_RULE_YET else [self.rule]
        if len({(rule.name, rule.rate_table) for rule in rules}) > 1:
            raise InputError(
                "These instances differ in their power_rule or rate_table. Judge each kind apart."
            )
        gaps = [ours[row].gap for row in answers.best.known]
        closed = [gap for gap in gaps if gap is not None and gap <= DEFAULT_GAP]
        has_limits = any(found.problem.limits for found in ours.values())
        return replace(
            self,
            download_reader=_READER_WITH_LIMITS if has_limits else self.download_reader,
            rule=next(iter(rules), _NO_RULE_YET),
            references=self.references + len(gaps),
            proved=self.proved + len(closed),
            widest_gap=max([self.widest_gap, *closed]),
        )

    def ignores_objective(self, built_in: Any) -> bool:
        return not is_search(built_in.name)

    def shards(self, source: Source, least_rows: int) -> Iterator[SolvedInstances]:
        return source.shards(joint=True, searches=least_rows)

    def blank_answers(self, rows: SolvedInstances, count: int) -> list[ShardAnswers]:
        best = BestSchedules(rows)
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
        wording = self.wording
        mean_loss = percent(summary["gap_mean"])
        text = f"loses {mean_loss} on average against the {wording.reference_noun}"
        if summary["power_gap_mean"] > TOLERANCE:
            text += (
                f" ({percent(summary['schedule_gap_mean'])} by its schedules and "
                f"{percent(summary['power_gap_mean'])} by its powers)"
            )
        if not self.is_proved:
            text += f", and {percent(summary['bound_gap_mean'])} against the bound"
        if summary["matches_best"]:
            where = counted(summary["matches_best"], "instance")
            text += f". It matches the {wording.reference_label} on {where}"
        return f"{text}."

    def charts(self, results: ResultStore) -> list[Any]:
        from ..output.charts.overview import loss_parts_chart  # late, because it loads Matplotlib

        return [loss_parts_chart(results, not self.rule.fixes_powers, not self.is_proved)]

    def instance_charts(self, results: ResultStore) -> list[Any]:
        from ..output.charts.allocations import schedules_charts

        return schedules_charts(results)

    def case_figure(self, case: WorstCase, unit: RateUnit) -> Any:
        from ..output.charts.allocations import schedules_figure

        own = {} if case.shown.schedule is None else {"this scheduler": case.shown}
        return schedules_figure(own, case.shown, self, unit)

    def download(self, shown: ShownAnswer) -> str:
        from ...pages import data_address

        assert shown.joint is not None
        arguments = {field.name: getattr(shown.joint, field.name) for field in fields(shown.joint)}
        limits = arguments.pop("limits")
        arguments["limits"] = list(limits) or None
        for i, limit in enumerate(limits.values()):
            arguments |= {f"bound_{i}": limit.bound, f"terms_{i}": terms_table(limit)}
        file = io.BytesIO()
        np.savez(file, **{name: value for name, value in arguments.items() if value is not None})
        return data_address("application/octet-stream", file.getvalue())


SCHEDULE = ScheduleQuestion()
