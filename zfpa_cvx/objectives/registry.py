"""Every objective, by name."""

import re
from dataclasses import MISSING, fields
from functools import lru_cache

from ..errors import InputError, note, unknown_name
from ..support import units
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


_POWER_OPTION = "circuit_power"


def objective_from(text: object) -> Objective:
    """From `NAME[:key=value,...]`. None is the sum rate, which is always the one `SUM_RATE`."""
    return SUM_RATE if text is None else _parsed(str(text))  # `np.load` gives a text as an array


def power_has_unit(text: object) -> bool | None:
    """Whether a valid objective's text gives its power with a unit. None if it has no power."""
    given = parse_options(str(text).partition(":")[2]).get(_POWER_OPTION)
    return None if given is None else units.has_unit(given)


def note_bare_power(text: object, unit: str = "watts") -> None:
    """Beside a budget of 200mW, a user may well mean milliwatts by a bare number."""
    if power_has_unit(text) is False:
        note(f"{_POWER_OPTION} has no unit and is taken to be in {unit}. It may have one: 100mW.")


def _letters(name: str) -> str:
    return re.sub(r"[-_\s]", "", name.lower())


@lru_cache
def _parsed(text: str) -> Objective:
    typed, _, written = map(str.strip, text.partition(":"))
    name = next((name for name in OBJECTIVES if _letters(name) == _letters(typed)), None)
    if name is None:
        raise unknown_name("objective", typed, OBJECTIVES)
    kind = OBJECTIVES[name]
    options = parse_options(written)
    if isinstance(options.get(_POWER_OPTION), str):
        options[_POWER_OPTION] = units.power(_POWER_OPTION, options[_POWER_OPTION]).value
    required = [field.name for field in fields(kind) if field.default is MISSING]
    if missing := [key for key in required if options.get(key) is None]:
        raise InputError(
            f"The objective {name} needs {missing[0]}: write {name}:{missing[0]}=VALUE."
        )
    objective = checked_options(name, kind, options)
    return SUM_RATE if objective == SUM_RATE else objective
