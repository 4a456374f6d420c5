"""The built-in scenarios."""

from typing import Any

from .scenario import Scenario


def _preset(
    name: str, shape: tuple[int, int, int], budget: Any, realtime: Any, kind: str, **rest: Any
) -> Scenario:
    sizes = dict(zip(("subchannels", "users", "antennas"), shape, strict=True))
    rates = {"kind": kind, "s": {"min": 0.0, "max": 1.0}}
    table = {"name": name, "budget": budget, "realtime_users": realtime, "rates": rates}
    return Scenario.from_table(table | sizes | rest)


_VARIED = {"min": 0.2, "max": 5.0}

PRESETS = {
    scenario.name: scenario
    for scenario in (
        _preset("paper-1", (25, 20, 2), 5, 3, "scaled"),
        _preset("paper-2", (25, 20, 2), 5, 10, "scaled"),
        # Table II prints 2 antennas for these, but 50 places cannot serve 60 real-time users.
        *(_preset(f"paper-{3 + i}", (25, 80, 8), 5, 10 * i, "classes") for i in range(7)),
        _preset("small", (25, 80, 2), 5, {"min": 10, "max": 60}, "scaled"),
        _preset("lte", (100, 50, 4), 400, 15, "scaled", weights=_VARIED),
        _preset("nr", (273, 64, 16), 4368, 20, "scaled", weights=_VARIED),
        _preset(
            "cell", (100, 20, 4), "46dBm", 3, "classes", noise="-112dBm", channel={"model": "cell"}
        ),
    )
}
