"""Single instances: an allocation beside the optimum, and schedules side by side."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....kernels.forms import TOLERANCE
from ....plots.style import BLUE, GREY, RED, SKY, legend_below, new_figure
from ....plots.waterfilling import draw_water
from ....proofs.residuals import judge
from ...question import Question
from ...rate_unit import RateUnit
from ...result_store import ResultStore
from ...statistics.worst_cases import ShownAnswer, WorstCase
from .common import Chart, wrapped

_POWER_COLOURS = LinearSegmentedColormap.from_list("power", [SKY, BLUE, "#00213B"])


def powers_figure(case: WorstCase) -> Figure:
    """The answer beside the optimum, on one scale."""
    shown = case.shown
    problem = shown.optimum.problem
    drawn = {"the optimum": shown.optimum.power}
    is_short = None
    if shown.power is not None:
        drawn = {"this heuristic": shown.power, **drawn}
        rates = judge(problem, shown.power[problem.pairs], None).rates
        is_short = rates < problem.min_rates * (1 - max(case.row["tolerance"], TOLERANCE))
    figure, panels = new_figure(len(drawn), width=4.3 * len(drawn), height=2.7)
    for axes, (title, power) in zip(panels, drawn.items(), strict=True):
        assert power is not None
        draw_water(axes, problem, power, is_short, "a user that it leaves short")
        axes.set_title(title, fontsize="medium")
    scale = "log" if any(axes.get_yscale() == "log" for axes in panels) else "linear"
    limits = [axes.get_ylim() for axes in panels if axes.get_yscale() == scale]
    bottom = limits[0][0]
    top = max(top for _, top in limits)
    for axes in panels:
        axes.set(yscale=scale, ylim=(bottom, top))
    legend_below(figure)
    return figure


def schedules_charts(results: ResultStore) -> list[Chart]:
    """All schedulers on one instance, if any was judged."""
    if not results.first_cases:
        return []
    question = results.setup.question
    first = next(iter(results.first_cases.values()))
    shown_answers = {
        results.setup.labels[name]: case.shown
        for name, case in results.first_cases.items()
        if case.place == first.place  # after Ctrl-C, workers may have finished different ones
    }
    figure = schedules_figure(shown_answers, first.shown, question, results.setup.objective_unit)
    caption = f"{first.place}, the first that has a feasible schedule. {question.picture_key}"
    return [Chart("schedules", "Schedules side by side", caption, figure)]


def schedules_figure(
    shown_answers: Mapping[str, ShownAnswer],
    any_one: ShownAnswer,
    question: Question,
    unit: RateUnit,
) -> Figure:
    """These schedules, and then the best known, which every answer to the instance holds."""
    known = any_one.optimum
    best = ShownAnswer(
        known, known.power, known.problem.beta > 0, any_one.joint, any_one.best_objective
    )
    labelled = [*shown_answers.items(), (question.wording.reference_label, best)]
    across = min(len(labelled), 2)
    down = math.ceil(len(labelled) / across)
    figure, panels = new_figure(across, height=2.0 * down, rows=down)
    assert known.power is not None
    scale = Normalize(0, known.power.max() or 1.0, clip=True)
    for axes, (label, shown) in zip(panels, labelled, strict=False):
        _draw_schedule(axes, shown, scale)
        achieved = _achievement(shown, unit)
        axes.set_title(f"{wrapped(label, 22)}\n{wrapped(achieved, 22)}", fontsize="medium")
    for axes in panels[len(labelled) :]:
        axes.set_visible(False)
    return figure


def _achievement(shown: ShownAnswer, unit: RateUnit) -> str:
    if shown.schedule is None:
        return "error"
    if shown.objective is None:
        return "violated"
    return f"{unit.scale * shown.objective:.5g} {unit.name}"


def _draw_schedule(axes: Axes, shown: ShownAnswer, scale: Normalize) -> None:
    assert shown.joint is not None
    shape = shown.optimum.problem.beta.shape
    schedule = np.zeros(shape, bool) if shown.schedule is None else shown.schedule
    picture = np.ones((*shape, 4))
    picture[schedule] = to_rgba(GREY)
    if shown.power is not None:
        has_power = shown.power > 0
        picture[has_power] = _POWER_COLOURS(scale(shown.power[has_power]))
    is_oversized = schedule.sum(axis=1) > shown.joint.places
    picture[schedule & is_oversized[:, None]] = to_rgba(RED)
    axes.imshow(picture.swapaxes(0, 1), aspect="auto", origin="lower", interpolation="nearest")
    axes.set(xlabel="subchannel", ylabel="user")
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(True)
    axes.grid(False)
