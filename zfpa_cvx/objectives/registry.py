"""Every objective, by name."""

from dataclasses import MISSING, fields
from functools import lru_cache

from ..errors import InputError, unknown_name
from ..support.options import checked_options, parse_options
from .alpha_fair import AlphaFair, ProportionalFair
from .energy_efficiency import EnergyEfficiency
from .least_power import LeastPower
from .max_min import MaxMin
from .objective import Objective
from .sum_rate import SUM_RATE, SumRate

OBJECTIVES: dict[str, type[Objective]] = {
    kind.name: kind
    for kind in (
        SumRate,
        ProportionalFair,
        AlphaFair,
        MaxMin,
        LeastPower,
        EnergyEfficiency,
    )
}


def objective_from(text: object) -> Objective:
    """From `NAME[:key=value,...]`. None is the sum rate, which is always the one `SUM_RATE`."""
    return SUM_RATE if text is None else _parsed(str(text))  # `np.load` gives a text as an array


@lru_cache
def _parsed(text: str) -> Objective:
    name, _, written = map(str.strip, text.partition(":"))
    if name not in OBJECTIVES:
        raise unknown_name("objective", name, OBJECTIVES)
    kind = OBJECTIVES[name]
    options = parse_options(written)
    required = [field.name for field in fields(kind) if field.default is MISSING]
    if missing := [key for key in required if options.get(key) is None]:
        raise InputError(
            f"The objective {name} needs {missing[0]}: write {name}:{missing[0]}=VALUE."
        )
    objective = checked_options(name, kind, options)
    return SUM_RATE if objective == SUM_RATE else objective
