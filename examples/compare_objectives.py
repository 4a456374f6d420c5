"""One cell's rates under each objective: python examples/compare_objectives.py [FIGURE]"""

import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import zfpa_cvx as zf

OBJECTIVES = (
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=4",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=2",
)

# Eight users, whose mean gains span 25 dB. Each has a turn on the same number of subchannels.
amplitudes = 10 ** (np.linspace(10, -15, 8) / 20)
channels = zf.channels.rayleigh(16, 8, 2, seed=1) * amplitudes[:, None]
cell = zf.Problem.from_channels(channels, budget=40, min_rates=0.25, selection="round-robin")

figure, panels = plt.subplots(2, 3, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for axes, objective in zip(panels.flat, OBJECTIVES, strict=True):
    solution = zf.solve(replace(cell, objective=objective), "exact")
    totals = f"{solution.rates.sum():.1f} bits in all, power {solution.power.sum():.1f}"
    axes.bar_label(axes.bar(range(8), solution.rates, color="#0072B2"), fmt="%.2g", fontsize=8)
    axes.set_title(f"{objective}\n{totals}", fontsize=10)
    axes.set_xticks(range(8))
    axes.spines[["top", "right"]].set_visible(False)
figure.supxlabel("User, each with a minimum rate of 0.25 bits")
figure.supylabel("Rate (bits per channel use)")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "objectives.png", dpi=100)
