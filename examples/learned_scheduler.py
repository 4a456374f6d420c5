"""From channels to a learned scheduler, its plot against SNR, its run over time and its table.

    pip install torch
    python examples/learned_scheduler.py

It writes PDFs and LaTeX tables that fit one column of a paper into the folder `learned`.
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn

import zfpa_cvx as zf

SUBCHANNELS, USERS, ANTENNAS = 4, 8, 4
AXES = "batch,subchannels,users,antennas"
INPUTS = ("H", "noise", "weights", "budget")


def channels(count, rng):
    """(B, N, K, M) Rayleigh fading, for users 15 dB apart. Put your own channels here."""
    fading = np.stack(
        [zf.channels.rayleigh(SUBCHANNELS, USERS, ANTENNAS, rng) for _ in range(count)]
    )
    return fading * 10 ** (np.linspace(0, -15, USERS)[:, None] / 20)


class Scheduler(nn.Module):
    """Scores each user on each subchannel. Users hear most of those whose channels are alike."""

    def __init__(self, width=32):
        super().__init__()
        self.first = nn.Linear(2, width)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(4))
        self.last = nn.Linear(width, 1)

    def forward(self, arrays):
        H, noise, weights, budget = (torch.tensor(arrays[name]) for name in INPUTS)
        snr = H.norm(dim=3) ** 2 * budget[:, None, None] / SUBCHANNELS / noise
        priority = (weights / weights.amax(dim=1, keepdim=True))[:, None].expand_as(snr)
        direction = H / H.norm(dim=3, keepdim=True)
        overlap = ((direction @ direction.mH).abs() ** 2 - torch.eye(USERS)).float()
        state = self.first(torch.stack([snr.log10() - 1, 4 * priority - 2], dim=3).float())
        for layer in self.layers:
            heard = [state, overlap @ state, state.mean(dim=2, keepdim=True).expand_as(state)]
            state = state + nn.functional.silu(layer(torch.cat(heard, dim=3)))
        return self.last(state).squeeze(3)

    def schedule(self, arrays):
        """The user with the top score, and up to M in all whose scores are positive."""
        with torch.no_grad():
            scores = self(arrays)
        rank = scores.argsort(dim=2, descending=True).argsort(dim=2)
        return (rank == 0) | ((rank < ANTENNAS) & (scores > 0))


def main(out=Path("learned"), labels=3000, steps=2000, tests=100, slots=200):
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)  # more threads only slow a network this small
    out.mkdir(exist_ok=True)

    # Labels: the best schedules, at many SNRs and with weights as uneven as fairness makes them.
    H = channels(labels, rng) * 10 ** (rng.uniform(0, 25, (labels, 1, 1, 1)) / 20)
    weights = np.exp(rng.normal(size=(labels, USERS)) * rng.uniform(0, 1, (labels, 1)))
    problems = zf.load_problems(H, axes=AXES, budget=SUBCHANNELS, noise=1, weights=weights)
    truth = zf.generate(problems, out=out / "truth", selection="proven", method="exact", workers=1)
    arrays = truth.arrays()

    network = Scheduler()
    optimiser = torch.optim.Adam(network.parameters(), lr=0.003)
    for _ in range(steps):
        rows = rng.integers(labels, size=32)
        scores = network({name: arrays[name][rows] for name in INPUTS})
        served = torch.tensor(arrays["power"][rows] > 0).float()
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(scores, served).backward()
        optimiser.step()

    schedulers = {"Learned": zf.batched(network.schedule), "Greedy": "greedy", "SUS": "sus"}
    fresh = zf.load_problems(channels(slots, rng), axes=AXES, budget=SUBCHANNELS, snr_db=10)
    against_snr = zf.validate(fresh, selections=schedulers, count=tests, sweep="snr_db=0,10,20")
    over_time = zf.simulate(fresh, schedulers)
    for name, result in {"snr": against_snr, "time": over_time}.items():
        print(result)
        result.save_figures(out / name)
        result.save_table(out / f"{name}.tex")
        result.save_summary(out / f"{name}.json")


if __name__ == "__main__":
    main()
