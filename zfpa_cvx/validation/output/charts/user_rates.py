"""The distribution of the users' rates."""

from collections.abc import Mapping

import numpy as np

from ....plots.style import series_style
from ....support.checks import Floats
from ...rate_unit import RateUnit
from ...result_store import ResultStore
from ...statistics.delivery import sampled_rates
from .common import REFERENCE_STYLE, Chart, finished, new_axes, shares_upwards, wrapped

_MOST_STEPS = 400  # of one curve


def user_rates_charts(results: ResultStore) -> list[Chart]:
    """One, if anybody has a rate. Under a sweep, it is at the middle value."""
    setup = results.setup
    value = results.sweep_values[len(results.sweep_values) // 2]
    optimal = sampled_rates(results.deliveries(None, value))
    if not optimal.any():
        return []
    labels = setup.labels.items()
    rates = {label: sampled_rates(results.deliveries(name, value)) for name, label in labels}
    reference = (setup.question.wording.reference_label, optimal)
    chart = user_rates_chart(rates, setup.unit, reference=reference)
    if setup.sweep is not None and value is not None:
        place = f"{setup.sweep.label}: {setup.sweep.texts[value]}"
        chart.figure.axes[0].set_title(place, fontsize="medium")
    return [chart]


def user_rates_chart(
    rates: Mapping[str, Floats],
    unit: RateUnit,
    quantity: str = "rate",
    reference: tuple[str, Floats] | None = None,
) -> Chart:
    """A CDF for each label's rates or throughputs, in bits, over a thick one for the reference."""
    axes = new_axes(
        xlabel=f"a user's {quantity} ({unit.name})", ylabel=f"users with at most this {quantity}"
    )
    curves = [(*named, series_style(place)) for place, named in enumerate(rates.items())]
    if reference is not None:
        curves.insert(0, (*reference, REFERENCE_STYLE))
    for place, (label, values, style) in enumerate(curves):
        if values.size == 0:
            continue
        shares = np.linspace(0, 1, min(values.size, _MOST_STEPS) + 1)
        ranks = np.maximum(np.rint(shares * values.size).astype(int) - 1, 0)
        steps = unit.scale * np.sort(values)[ranks]
        # Each curve starts its markers elsewhere, so that curves that coincide both show.
        marked = (0.03 * (place % 6), 0.18)
        axes.plot(
            steps, shares, drawstyle="steps-post", markevery=marked, label=wrapped(label), **style
        )
    axes.update_datalim([(0, 0)])
    shares_upwards(axes)
    caption = "A curve's height at 0 is the share who get nothing."
    return finished(axes, f"user-{quantity}s", f"Distribution of the users' {quantity}s", caption)
