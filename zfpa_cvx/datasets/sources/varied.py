"""Given problems with one setting changed, for a sweep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import Any

from ...errors import InputError
from ...files.instances import noise_at_snr
from ...problems.arguments import checked_noise
from ...problems.joint import JointProblem
from ...scheduling.registry import Search
from ...support import units
from ..jobs import UnsolvedInstance
from .snrs import SAMPLED_INSTANCES, Snrs, sampled_snrs
from .source import Source

_KEYS = ("snr_db", "budget", "noise", "max_streams", "max_rate")


@dataclass(frozen=True, eq=False, kw_only=True)
class VariedSource(Source):
    """Schedules that came with the problems stay, and the best ones are searched for again."""

    original: Source
    key: str
    setting: Any  # a number, or text with its unit

    @classmethod
    def of(cls, original: Source, key: str, setting: Any) -> VariedSource:
        """Raises InputError unless the first instance can take the setting."""
        if key not in _KEYS:
            raise InputError(f"the given problems are fixed, but for {', '.join(_KEYS)}.")
        shared = {field.name: getattr(original, field.name) for field in fields(Source)}
        varied = cls(**shared, original=original, key=key, setting=setting)
        next(varied.instances(varied.selection if varied.search else None), None)
        return varied

    @property
    def reference(self) -> Search:
        return self.original.reference

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        for one in self.original.instances(selection):
            yield one if one.failure else self._changed(one)

    def row_indices(self) -> Iterator[int]:
        return self.original.row_indices()

    def snrs(self) -> Snrs | None:
        if self.key != "snr_db":
            return None
        instances = self.original.instances(self.selection if self.search else None)
        sample = (one.channels for one in islice(instances, SAMPLED_INSTANCES) if not one.failure)
        snr = units.decibels("snr_db", self.setting)
        return sampled_snrs(snr, (channels for channels in sample if channels is not None))

    def _changed(self, one: UnsolvedInstance) -> UnsolvedInstance:
        problem = one.problem
        if self.key in ("snr_db", "noise"):
            return self._with_other_noise(one)
        if self.key == "max_streams" and not isinstance(problem, JointProblem):
            raise InputError("these schedules are fixed. Take joint problems, or load_problems.")
        value = self.setting
        if self.key == "budget":
            value = units.power("budget", value).value
        problem = replace(problem, **{self.key: value})
        if isinstance(problem, JointProblem):
            return UnsolvedInstance.of(problem)
        return replace(one, problem=problem)

    def _with_other_noise(self, one: UnsolvedInstance) -> UnsolvedInstance:
        problem = one.problem
        if one.channels is None or one.noise is None:
            raise InputError("that needs channels and noise. Generate them with --keep-channels.")
        if self.key == "noise":
            level = units.power("noise", self.setting).value
        else:
            snr = units.decibels("snr_db", self.setting)
            level = noise_at_snr(one.channels, problem.budget, snr)
        noise = checked_noise(level, one.channels.shape[:2])
        if isinstance(problem, JointProblem):
            return UnsolvedInstance.of(replace(problem, noise=noise))
        beta = problem.beta / one.noise * noise
        return replace(one, problem=replace(problem, beta=beta), noise=noise)
