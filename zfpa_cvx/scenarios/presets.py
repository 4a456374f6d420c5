"""The built-in scenarios."""

from typing import Any

from .scenario import Scenario


def _preset(name: str, shape: tuple[int, int, int], rate_kind: str, **keys: Any) -> Scenario:
    """`shape` is (subchannels, users, antennas). The tightness is drawn from 0 to 1."""
    sizes = dict(zip(("subchannels", "users", "antennas"), shape, strict=True))
    rates = {"kind": rate_kind, "s": {"min": 0.0, "max": 1.0}}
    return Scenario.from_table({"name": name, **sizes, "rates": rates, **keys})


_VARIED = {"min": 0.2, "max": 5.0}

_ALL = (
    _preset("paper-1", (25, 20, 2), "scaled", budget=5, realtime_users=3),
    _preset("paper-2", (25, 20, 2), "scaled", budget=5, realtime_users=10),
    # Table II prints 2 antennas for these, but 50 places cannot serve 60 real-time users.
    *(
        _preset(f"paper-{3 + step}", (25, 80, 8), "classes", budget=5, realtime_users=10 * step)
        for step in range(7)
    ),
    _preset("small", (25, 80, 2), "scaled", budget=5, realtime_users={"min": 10, "max": 60}),
    _preset("lte", (100, 50, 4), "scaled", budget=400, realtime_users=15, weights=_VARIED),
    _preset("nr", (273, 64, 16), "scaled", budget=4368, realtime_users=20, weights=_VARIED),
    _preset(
        "cell",
        (100, 20, 4),
        "classes",
        budget="46dBm",
        realtime_users=3,
        noise="-112dBm",
        channel={"model": "cell"},
    ),
    # The size and the cap of NVIDIA's cuMAC. Users' SNRs are -5 to 15 dB before beamforming.
    _preset(
        "massive",
        (68, 64, 64),
        "scaled",
        budget=2150,
        realtime_users=0,
        max_streams=16,
        channel={"user_spread_db": 20},
    ),
)

PRESETS = {scenario.name: scenario for scenario in _ALL}
