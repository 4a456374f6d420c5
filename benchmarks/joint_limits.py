"""What `zf.solve(joint)` proves under a mask on each subchannel, or a budget for each user."""

from dataclasses import replace

import zfpa_cvx as zf
from benchmarks.branching import HEADER, draws, row
from benchmarks.common import print_table
from tests.joint_cells import KINDS, Kind

# As many resource blocks as a narrow carrier has. Half of the users need 3 bits.
BLOCKS = {
    str(shape): Kind(shape, 100 * shape[0], shape[1] // 2, 3, spread_db=20)
    for shape in [(17, 10, 1), (25, 10, 1), (13, 12, 4)]
}
LARGE = {"`ofdma` (64, 16, 1)": KINDS["ofdma"], "`wideband` (100, 50, 4)": KINDS["lte"]}


def under_a_mask(joint):
    return replace(joint, subchannel_budget=1.1 * joint.budget / joint.n_subchannels)


def with_user_budgets(joint):
    return replace(joint, min_rates=0, user_budget=2 * joint.budget / joint.n_users)


def main():
    # Load or compile every kernel before the clock runs.
    zf.solve(under_a_mask(draws(BLOCKS["(13, 12, 4)"], 1)[0]), effort=1e-3)
    rows = []
    for name, limited in (("mask", under_a_mask), ("user budgets", with_user_budgets)):
        for kinds, count in ((BLOCKS, 10), (LARGE, 3)):
            for label, kind in kinds.items():
                rows.append(row(f"{label}, {name}", list(map(limited, draws(kind, count)))))
    print_table(HEADER, rows)


if __name__ == "__main__":
    main()
