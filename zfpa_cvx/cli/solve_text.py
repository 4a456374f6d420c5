"""What `zfpa solve` prints for a reader: a table of users, then the facts and the verdict."""

import re
from collections.abc import Iterator

import numpy as np

from ..files.loader import LoadedProblems
from ..kernels.forms import TOLERANCE
from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..problems.power_rules import PowerRule
from ..proofs.messages import name_users
from ..scheduling.joint_solution import JointSolution, explain_joint
from ..solutions.solution import Solution, Status, explain, user_table
from ..support.display import percent, printable, text_table

_Fact = tuple[str, str]  # a name and its value
_MOST_DUALS_SHOWN = 16


def power_unit(loaded: LoadedProblems) -> str:
    """Watts, or else whatever unit the budget is in."""
    return "W" if loaded.settings.in_watts else "budget unit"


def objective_unit(loaded: LoadedProblems) -> str:
    """Such as "bits" or "bits per W"."""
    unit = objective_from(loaded.settings.rules.objective).unit
    if loaded.settings.in_watts:
        return re.sub("units? of power", "W", unit)
    return re.sub("(units?) of power", r"budget \1", unit)


def solution_text(solution: Solution, loaded: LoadedProblems) -> str:
    """For a problem whose schedule is fixed."""
    return _with_verdict(solution, loaded, _verdict(solution, loaded))


def fixed_powers_text(solution: Solution, loaded: LoadedProblems) -> str:
    """For a fixed schedule with the power rule's own powers."""
    return _with_verdict(solution, loaded, _verdict_at_fixed_powers(solution, loaded))


def joint_text(best: JointSolution, solution: Solution, loaded: LoadedProblems) -> str:
    """For a search. `solution` holds the powers on its schedule, by the chosen method."""
    facts = []
    unit = objective_unit(loaded)
    if best.objective is not None and best.objective != best.solution.objective:
        facts.append(("with all users", f"{best.objective:.10g} {unit}"))
    if best.upper_bound is not None:
        name = "upper bound" if best.problem.criterion.more_is_better else "lower bound"
        facts.append((name, f"{best.upper_bound:.10g} {unit}, for every schedule"))
    if len(best.parts) > 1:
        facts.append(("branching", f"the schedules were divided into {len(best.parts):,} parts"))
    if best.gap is not None:
        facts.append(("gap", f"{percent(best.gap, proven=True)} of the bound"))
    verdict = f"{best.status}. {explain_joint(best, loaded.users)}"
    if "more effort" in best.message.lower():
        verdict += f" Try --effort {10 * best.effort:g}."
    facts.append(("verdict", printable(verdict)))
    if solution.certificate is None or best.objective is None:
        return text_table(facts, left=2)
    own = list(_facts(solution, loaded))
    # The gap and the verdict are those of the search's own powers.
    if solution is not best.solution and not solution.certificate.optimal:
        own.append(("these powers", _verdict(solution, loaded)))
        own.append(("optimal powers", f"{best.objective:.10g} {unit} on this schedule"))
    counts = ["subchannels", *map(str, best.schedule.sum(axis=0))]
    return _page(_with_column(_user_rows(solution, loaded), counts), own + facts)


def _with_verdict(solution: Solution, loaded: LoadedProblems, verdict: str) -> str:
    if solution.certificate is None:
        return text_table([("verdict", verdict)], left=2)
    return _page(_user_rows(solution, loaded), [*_facts(solution, loaded), ("verdict", verdict)])


def _page(users: list[tuple[str, ...]], facts: list[_Fact]) -> str:
    return f"{text_table(users)}\n\n{text_table(facts, left=2)}"


def _verdict(solution: Solution, loaded: LoadedProblems) -> str:
    route = f"{solution.method} with {solution.solver}" if solution.solver else solution.method
    return printable(f"{solution.status}, by {route}. {explain(solution, loaded.users)}")


def _verdict_at_fixed_powers(solution: Solution, loaded: LoadedProblems) -> str:
    if solution.status is not Status.VIOLATED:
        return "Equal powers on this schedule. --selection proven finds the best."
    is_short = solution.record.rates < solution.problem.min_rates * (1 - TOLERANCE)
    return printable(
        "violated. At equal power this schedule misses the minimum rate of "
        f"{name_users(is_short, loaded.users)}. --selection proven looks through all schedules."
    )


def _user_rows(solution: Solution, loaded: LoadedProblems) -> list[tuple[str, ...]]:
    power = "power (W)" if loaded.settings.in_watts else "power (budget units)"
    _, *body = user_table(solution, labels=loaded.users)
    rows = [("user", "rate (bits)", "minimum (bits)", power, "δ"), *body]
    if bandwidth := loaded.settings.bandwidth:
        speeds = [f"{rate * bandwidth / 1e6:.6g}" for rate in solution.record.rates]
        return _with_column(rows, ["rate (Mbps)", *speeds])
    return rows


def _with_column(rows: list[tuple[str, ...]], column: list[str]) -> list[tuple[str, ...]]:
    """The new column goes next to the users' labels."""
    return [(label, cell, *rest) for (label, *rest), cell in zip(rows, column, strict=True)]


def _facts(solution: Solution, loaded: LoadedProblems) -> Iterator[_Fact]:
    rule = loaded.settings.rules.rule
    problem = repr(solution.problem).removeprefix("Problem(").removesuffix(")")
    if rule.label:
        problem += f", {rule.label}"
    if rule.rate_table:
        problem += f", rate table {rule.rate_table.name}"
    yield "problem", problem
    unit = objective_unit(loaded)
    criterion = solution.problem.criterion
    meaning = " per channel use, weighted" if criterion is SUM_RATE else f", the {criterion.label}"
    yield "objective", f"{solution.objective:.10g} {unit}{meaning}"
    if solution.theta is not None:
        yield "θ", f"{solution.theta:.10g} {unit} per {power_unit(loaded)}"
    yield from _limit_facts(solution, rule)
    if (proof := solution.certificate) is not None and rule.best_status == Status.OPTIMAL:
        residual = max(proof.stationarity, proof.complementarity)
        yield "proof", f"duality gap {proof.gap:.1e}, KKT residual {residual:.1e}"


def _limit_facts(solution: Solution, rule: PowerRule) -> Iterator[_Fact]:
    problem = solution.problem
    pair_power = solution.record.pair_power
    if not problem.is_plain:
        yield "spent", f"{pair_power.sum():.10g} of the budget of {problem.budget:.10g}"
    if problem.max_rate:
        bits = rule.bits(pair_power / problem.pair_form.beta)
        full = np.count_nonzero(bits >= problem.max_rate * (1 - TOLERANCE))
        yield "max_rate", f"{full} of {pair_power.size} pairs reach {problem.max_rate:g} bits"
    for name, limit in problem.limits.items():
        load = limit.load(problem.to_dense(pair_power))
        reached = np.count_nonzero(load >= limit.bound * (1 - TOLERANCE))
        text = f"{reached} of {limit.bound.size} reached"
        duals = np.ravel((solution.limit_duals or {}).get(name, []))
        if duals.size > _MOST_DUALS_SHOWN:
            text += f"; duals up to {duals.max():.4g}"
        elif duals.size:
            text += "; duals " + ", ".join(f"{dual:.4g}" for dual in duals)
        yield printable(name), text
