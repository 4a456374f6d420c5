"""Options as people type them, and options that cannot be honoured."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import zfpa_cvx as zf

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

TYPED = Path(__file__).parents[1] / "data" / "typed"
CASES = json.loads((TYPED / "cases.json").read_text())
# For each case that is refused, by its last word: what the refusal must say.
REFUSALS = {
    "alpha-fair:alpha=0,5": "decimal comma, but commas separate options. Write alpha=0.5",
    "best": "max_streams is 3, but from a matrix a selection serves one user",
    "1": "add --selection proven",
    "0-3": "--keep-users names '0-3', but the users are 1, 2, 3, 4",
}
REFUSED_FILES = {"ragged_cells.mat": "cellfun(@(h) h(:,1)", "last_nan.npy": "--keep-users 0-198\n"}
THREE_USERS = ["three_users.csv", "--noise=-110dBm", "--budget", "200mW"]


@pytest.fixture
def solve(zfpa, tmp_path):
    shutil.copytree(TYPED, tmp_path, dirs_exist_ok=True)
    return lambda *arguments: zfpa("solve", *arguments, "--json")


def objective_of(run):
    return json.loads(run.out)["objective"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["solve"])
def test_the_cases(solve, case):
    words = case["solve"].split()
    run = solve(*words)
    if case["may_refuse"]:
        assert run.code == 2
        assert (REFUSED_FILES.get(words[0]) or REFUSALS[words[-1]]) in run.err
    elif case["objective"] is None:
        assert (run.code, json.loads(run.out)["status"]) == (3, "infeasible")
    else:
        answer = json.loads(run.out)
        assert answer["objective"] == pytest.approx(case["objective"], rel=1e-9)
        assert (answer["status"], answer.get("joint_status", "optimal")) == ("optimal", "optimal")


def test_the_remedies_give_the_answers(solve):
    cells = loadmat("ragged_cells.mat")["H"]
    for place in np.ndindex(cells.shape):
        cells[place] = cells[place][:, :1]
    savemat("ragged_cells.mat", {"H": cells})
    for index, more in [(9, []), (4, ["--selection", "proven"])]:
        run = solve(*CASES[index]["solve"].split(), *more)
        assert objective_of(run) == pytest.approx(CASES[index]["objective"], rel=1e-9)
    assert solve(*CASES[11]["solve"].split(), "--keep-users", "0-198").code == 0


def test_users_to_keep_are_ranges_where_they_run_on():
    H = np.ones((9, 2), complex)
    H[[3, 6]] = np.nan
    with pytest.raises(zf.InputError, match=r"--keep-users 0-2,4,5,7,8$"):
        zf.load_problem(H, axes="users,antennas", budget=1)


@pytest.mark.parametrize("users", ["0-3", "2-5", "3-2", "1,7"])
def test_both_ends_of_a_range_must_be_users(solve, users):
    assert "the users are 1, 2" in solve("from_one.csv", "--budget", 4, "--keep-users", users).err


def test_a_circuit_power_with_and_without_a_unit(solve):
    def run(power, *flags):
        return solve(*flags, "--objective", f"energy-efficiency:circuit_power={power}")

    with_unit, in_decibels, bare = (run(one, *THREE_USERS) for one in ("100mW", "20dBm", "0.1"))
    assert objective_of(bare) == objective_of(with_unit) == pytest.approx(objective_of(in_decibels))
    assert "no unit" not in with_unit.err
    assert "circuit_power has no unit and is taken to be in watts" in bare.err
    unitless = ["ofdma.csv", "--as", "gain", "--budget", 8]
    assert "no unit" not in run(2, *unitless).err
    assert "The budget has no unit" in run("2W", *unitless).err
    assert "its unit must be one of" in run("2MW", *unitless).err


def test_a_scenario_notes_a_bare_circuit_power():
    cell = {"subchannels": 2, "users": 2, "antennas": 1, "budget": "200mW"}
    with pytest.warns(zf.InputNote, match="circuit_power has no unit"):
        zf.load_scenario(cell | {"objective": "energy-efficiency:circuit_power=100"})


@pytest.mark.parametrize("name", ["Max-Min", "maxmin", "max_min", "MAX MIN"])
def test_an_objective_however_it_is_spelt(name):
    assert zf.Problem([[1.0]], 1, objective=name).objective == "max-min"


def test_percentages(zfpa, solve):
    assert json.loads(solve(*THREE_USERS, "--target-gap", "1 %").out)["target_gap"] == 0.01
    assert zf.solve(zf.JointProblem.from_gains([[1.0]], 1), target_gap="1%").target_gap == 0.01
    typed = "energy-efficiency:circuit_power=1,efficiency=40%"
    assert zf.Problem([[1.0]], 1, objective=typed).objective.endswith("efficiency=0.4")
    judge = ["validate", "ofdma.csv", "--as", "gain", "--budget", 8, "--heuristic", "equal-power"]
    assert [zfpa(*judge, "--max-gap", gap).code for gap in ("1%", "50%")] == [1, 0]


@pytest.mark.parametrize("flag", ["--target-gap", "--effort", "--sus-threshold"])
def test_a_decimal_comma_in_a_flag(solve, flag):
    assert (
        f"{flag} is '0,5'; it must be one number, with a point" in solve("row.csv", flag, "0,5").err
    )


def test_a_row_is_several_users_and_the_note_says_how_to_get_one(solve):
    savemat("row.mat", {"g": np.loadtxt("row.csv", delimiter=",")})
    flags = ["--as", "gain", "--budget", 6]
    for name in ("row.csv", "row.mat"):
        run = solve(name, *flags)
        assert len(json.loads(run.out)["users"]) == 5
        assert "For one user's subchannels, use --axes users,subchannels." in run.err
        assert json.loads(solve(name, *flags, "--axes", "users,subchannels").out)["users"] == ["0"]


def test_the_note_on_axes_that_numpy_flattened_gives_the_channels(tmp_path):
    H = zf.channels.rayleigh(5, 3, 2, seed=0)
    path = tmp_path / "flat.mat"
    savemat(path, {"H": H.reshape(5, 6)})
    with pytest.warns(zf.InputNote, match="If NumPy flattened it.*--shape 5,2,3"):
        zf.load_problems(path, shape="5,3,2", axes="subchannels,users,antennas", budget=1)
    loaded = zf.load_problems(path, shape="5,2,3", axes="subchannels,antennas,users", budget=1)
    np.testing.assert_array_equal(loaded.channels(0), H)


@pytest.mark.parametrize("selection", ["sus", "greedy", "proven"])
def test_a_matrix_has_no_groups_to_choose(zfpa, solve, selection):
    flags = ["--as", "gain", "--budget", 8, "--max-streams", 2, "--selection", selection]
    for command in (
        ["solve"],
        ["simulate"],
        ["validate"],
        ["generate", "--out", "set", "--channels"],
    ):
        assert "needs the users' channels" in zfpa(*command, "ofdma.csv", *flags).err


@pytest.mark.parametrize("rule", ["optimal", "equal"])
@pytest.mark.parametrize("selection", ["greedy", "proven", np.eye(2)])
def test_a_threshold_that_would_be_dropped_is_refused(selection, rule):
    keys = {"axes": "subchannels,users,antennas", "budget": 1, "power_rule": rule}
    with pytest.raises(zf.InputError, match="sus_threshold has no effect"):
        zf.load_problems(
            np.ones((2, 2, 2), complex), selection=selection, sus_threshold=0.5, **keys
        )


def test_fewer_real_time_users_than_asked_for_get_a_note(solve):
    flags = ["--as", "gain", "--budget", 8, "--selection", "greedy", "--realtime-users"]
    assert "Fewer users" in solve("ofdma.csv", *flags, 3).err
    assert "Fewer users" not in solve("ofdma.csv", *flags, 2).err
