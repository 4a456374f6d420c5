"""Every marked exercise by its label, with one file for each lesson."""

from . import (
    budgets,
    channels,
    fairness,
    heuristics,
    minimum_rates,
    prices,
    proofs,
    schedules,
    water_filling,
)

EXERCISES = {
    **channels.EXERCISES,
    **water_filling.EXERCISES,
    **minimum_rates.EXERCISES,
    **prices.EXERCISES,
    **proofs.EXERCISES,
    **heuristics.EXERCISES,
    **budgets.EXERCISES,
    **schedules.EXERCISES,
    **fairness.EXERCISES,
}
