"""All that differs between validating powers and validating schedules. See `questions`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, Self

import pyarrow as pa

from ..datasets.instances import SolvedInstances
from ..datasets.sources import Source
from .rate_unit import RateUnit
from .shard_answers import ShardAnswers
from .statistics.summary import Summary
from .statistics.worst_cases import ShownAnswer, WorstCase


class Column(NamedTuple):
    """Of a table that has a line for each candidate."""

    title: str
    key: str  # in a summary
    show: Callable[[Any], str]


class Wording(NamedTuple):
    """What a report says of the references, which depends on how they turned out."""

    reference_noun: str  # what the loss is against
    reference_label: str  # the same, for plots and tables
    loss_note: str  # under the table
    method_note: str  # in the report, with places for the {tolerance} and the {loss}


class Question(ABC):
    """What the *candidates*, the heuristics or schedulers under test, are asked.

    Each kind is a dataclass of what the instances of one validation share, which `after` learns.
    """

    default_count: int  # of a scenario's instances
    argument: str  # of `validate`, that names the candidates
    built_in_names: Collection[str]
    default_candidates: tuple[str, ...]
    built_in: Callable[[str], Any]  # from a name with options, to a function or `ConfiguredMethod`
    read_answer: Callable[[Any, Any], Any]  # checks what a function returned for a problem
    stored_names: tuple[str, ...]  # of the arrays that hold answers, the preferred one first

    candidate_noun: str
    aim_note: str  # on the built-in candidates that `ignores_objective` finds
    optimal_title: str
    picture_key: str  # of the worst cases
    download_format: str
    download_reader: str  # the code that reads a worst case

    extra_figures: tuple[str, ...] = ()  # columns of the rows, beyond those that all questions have
    table_columns: tuple[Column, ...]
    detail_columns: tuple[Column, ...]  # of the report's second table

    @property
    @abstractmethod
    def wording(self) -> Wording: ...

    def telling(self, columns: tuple[Column, ...]) -> tuple[Column, ...]:
        """Without those that say nothing about these instances."""
        return columns

    def after(self, answers: Any) -> Self:
        """Given a shard's `blank_answers`. Raises InputError if it asks another question."""
        return self

    @abstractmethod
    def ignores_objective(self, built_in: Any) -> bool:
        """Whether what `built_in` gave answers as it would for the sum rate."""

    @abstractmethod
    def shards(self, source: Source, least_rows: int) -> Iterator[SolvedInstances]:
        """Instances with their references. Even slow ones come `least_rows` at a time."""

    @abstractmethod
    def blank_answers(self, rows: SolvedInstances, count: int) -> list[ShardAnswers]:
        """One for each of `count` candidates."""

    def extra_summary(self, rows: pa.Table) -> Summary:
        """Of one candidate's `extra_figures`."""
        return {}

    @abstractmethod
    def loss_in_words(self, summary: Summary) -> str:
        """It completes "Where it is feasible, it ..."."""

    @abstractmethod
    def charts(self, results: Any) -> list[Any]:
        """Its own overview of a `ResultStore`, as `Chart`s."""

    def instance_charts(self, results: Any) -> list[Any]:
        """Those that show all candidates on one instance."""
        return []

    @abstractmethod
    def case_figure(self, case: WorstCase, unit: RateUnit) -> Any:
        """A Matplotlib figure of an answer beside the reference. `unit` is the objective's."""

    @abstractmethod
    def download(self, shown: ShownAnswer) -> str:
        """A link that holds the problem that was asked."""
