"""`--as sinr-db` and `--rate-table`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import zfpa_cvx as zf
from tests.equal_power import best_by_listing
from zfpa_cvx.cli.sources import source_to_judge
from zfpa_cvx.datasets.sources import open_source
from zfpa_cvx.problems.rate_tables import RATE_TABLES

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

CQI = RATE_TABLES["cqi-64qam"]
STEPS = ((-2.5, 4.3, 11.7), (0.5, 1.25, 2.75))
SINR = np.round(np.random.default_rng(0).uniform(-5, 20, (4, 3, 2)), 1)  # slots, blocks, users


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_log(header="slot,rb,ue,sinr_db", sinr=SINR):
    rows = [f"{t + 9},{n},{k},{sinr[t, n, k]}" for t, n, k in np.ndindex(sinr.shape)]
    Path("log.csv").write_text("\n".join([header, *reversed(rows)]))
    return "log.csv"


def sinrs_of(loaded):
    return np.array([loaded.joint(slot).sinr_db for slot in range(len(loaded))])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("slot,rb,ue,sinr_db", None),
        ("Slot index,PRB,RNTI,SINR (dB)", None),
        ("slots,subchannel,user,snr", None),
        ("tti,rb,ue,sinr", "slot=tti"),
        ("a,b,c,d", "slot,subchannel,user,sinr_db"),
    ],
)
def test_a_log_gives_each_sinr_as_it_stands(header, columns):
    loaded = zf.load_problems(write_log(header), kind="sinr-db", columns=columns)
    np.testing.assert_allclose(sinrs_of(loaded), SINR, atol=1e-12)
    assert loaded.joint(0).power_rule == "equal"
    assert f"SINR {SINR[1].min()} to {SINR[1].max()} dB" in loaded.describe(1)


def test_other_columns_of_a_log_are_left_alone():
    frame = pd.read_csv(write_log()).assign(cqi=7, rsrp=-90.5, gain=3.0)
    frame.to_parquet("log.parquet")
    loaded = zf.load_problems("log.parquet", kind="sinr-db")
    np.testing.assert_allclose(sinrs_of(loaded), SINR, atol=1e-12)


def test_a_pair_without_a_row_cannot_be_served():
    pd.read_csv(write_log()).iloc[1:].to_csv("gap.csv", index=False)
    with pytest.warns(zf.InputNote, match="no row for slot 12, subchannel 2, user 1.*1 of 24"):
        assert zf.load_problems("gap.csv", kind="sinr-db").joint(3).sinr[2, 1] == 0


def test_slots_beside_gains_count_only_where_pairs_repeat():
    loaded = zf.load_problems(write_log("slot,rb,ue,gain_db"), budget=3)
    np.testing.assert_allclose(sinrs_of(loaded), SINR, atol=1e-12)
    Path("once.csv").write_text("slot,rb,ue,gain\n0,0,0,1\n1,1,0,2\n2,1,1,4\n")
    assert zf.load_problem("once.csv", budget=3).beta.tolist() == [[1, 0], [0.5, 0.25]]


@pytest.mark.parametrize("form", ["double", "single", "half", "widened", "parquet"])
def test_a_value_typed_on_a_threshold_reaches_it_in_any_precision(form):
    typed = np.array(CQI.snr_db)[:, None] - [0, 0.1]
    typed = typed.round(1).astype({"double": "f8", "half": "f2"}.get(form, "f4"))
    source, axes = typed.astype("f8") if form == "widened" else typed, "subchannels,users"
    if form == "parquet":
        n, k = np.indices(typed.shape).reshape(2, -1)
        pd.DataFrame({"rb": n, "ue": k, "sinr": typed.ravel()}).to_parquet("log.parquet")
        source, axes = "log.parquet", None
    joint = zf.load_problems(source, kind="sinr-db", axes=axes, rate_table="cqi-64qam").joint(0)
    np.testing.assert_array_equal(joint.lone_rates.T, [CQI.bits, (0, *CQI.bits[:-1])])


def test_a_double_just_below_a_threshold_misses_it():
    keys = {"kind": "sinr-db", "axes": "subchannels", "rate_table": STEPS}
    assert zf.load_problems([11.7 - 1e-8], **keys).joint(0).lone_rates == 1.25


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("slot,rb,ue,sinr_db", {"budget": 3}, "--budget does not apply"),
        ("slot,rb,ue,sinr_db", {"noise": 3}, "--noise does not apply"),
        ("slot,rb,ue,sinr_db", {"snr_db": 3}, "--snr-db does not apply"),
        ("slot,rb,ue,sinr_db", {"power_rule": "optimal"}, "implies equal power"),
        ("slot,rb,ue,sinr_db", {"user_budget": 3}, "combined with --user-budget"),
        ("slot,rb,ue,sinr_db", {"objective": "max-min"}, "combined with the objective"),
        ("slot,rb,ue,sinr_db", {"kind": None}, "Say --as sinr-db"),
        ("tti,rb,ue,sinr_db", {}, "repeated.*--columns slot=HEADING"),
        ("slot,rb,ue,cqi", {}, "no column holds values as sinr-db"),
        ("slot,rb,ue,sinr_linear", {}, "is linear"),
        ("slot,rb,ue,sinr (dBm)", {}, "no column holds values as sinr-db"),
        ("slot,rb,ue0,ue1", {}, "a row for each slot, subchannel and user"),
    ],
)
def test_logs_that_are_refused(header, keys, message):
    with pytest.raises(zf.InputError, match=message):
        zf.load_problems(write_log(header), **{"kind": "sinr-db"} | keys)


def test_a_problem_cannot_hold_the_rules():
    with pytest.raises(zf.InputError, match=r"load_problems\(...\).joint"):
        zf.load_problem(write_log(), kind="sinr-db", instance=0)
    with pytest.warns(zf.InputNote, match="power_rule bears only on its schedule"):
        zf.load_problem(np.eye(2), kind="gain", budget=1, power_rule="equal")


def table_in(source):
    keys = {"kind": "sinr-db", "axes": "slots,subchannels,users"}
    return zf.load_problems(SINR, rate_table=source, **keys).joint(0).rate_table


@pytest.mark.parametrize(
    "text",
    [
        "-2.5,0.5\n4.3,1.25\n11.7,2.75\n",
        "# My link\nSINR (dB);Bits\n-2,5;0,5\n4,3;1,25\n11,7;2,75\n",
        "bits\tsnr_db\n0.5\t-2.5\n1.25\t4.3\n2.75\t11.7\n",
        "cqi,modulation,efficiency,threshold\n1,QPSK,.5,-2.5\n2,QPSK,1.25,4.3\n3,16QAM,2.75,11.7\n",
        "from,rate\n-2.5 dB,0.5\n4.3 dB,1.25\n11.7 dB,2.75\n",
    ],
)
def test_a_rate_table_from_text(text):
    Path("steps.csv").write_text(text)
    assert table_in("steps.csv") == STEPS


def test_a_rate_table_from_arrays_and_workbooks():
    savemat("link.mat", {"steps": np.transpose(STEPS), "other": np.eye(2)})
    pd.DataFrame({"snr_db": STEPS[0], "bits": STEPS[1]}).to_excel("link.xlsx")
    assert table_in("link.mat:steps") == table_in(Path("link.xlsx")) == table_in(STEPS) == STEPS
    assert table_in("CQI-64QAM") == CQI


def test_a_rate_table_in_single_precision_has_the_thresholds_that_were_typed():
    np.save("steps.npy", np.transpose(STEPS).astype("f4"))
    assert table_in("steps.npy") == STEPS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,2\n5,1\n", "must rise"),
        ("1,-2.5,0.5\n2,4.3,1.25\n", "two columns"),
        ("rate,snr\n0.5,2.5\n1.25,4.3\n", "Head them snr_db and bits"),
        ("snr_db,bits\n0,1\n5,\n", "line 3"),
        ("snr_db,bits\nO.5,1\n5,2\n", "line 2"),
        ("snr (linear),bits\n1,1\n5,2\n", "threshold in dB"),
        ("snr_db,rate (Mbps)\n1,1\n5,2\n", "mbps"),
        ("snr_db,bits\n", "no numbers"),
    ],
)
def test_rate_tables_that_are_refused(text, message):
    Path("steps.csv").write_text(text)
    with pytest.raises(zf.InputError, match=message):
        table_in("steps.csv")


FLAGS = ["--as", "sinr-db", "--rate-table", "steps.csv", "--instance", 1]


@pytest.fixture
def log():
    np.savetxt("steps.csv", np.transpose(STEPS), delimiter=",")
    sinr = np.array([[11.7, 4.3], [4.3, -2.5], [11.7, -2.5]])
    return write_log(sinr=np.stack([sinr - 1, sinr]))


@pytest.mark.parametrize("out", ["answer.json", "answer.mat", "answer.npz"])
def test_solve_gives_the_earned_rates_and_saves_the_table(zfpa, log, out):
    flags = [*FLAGS, "--min-rates", "0,1.75", "--max-rate", 2.5]
    answer = json.loads(zfpa("solve", log, *flags, "--json", "--out", out).out)
    assert (answer["rates"], answer["joint_status"]) == ([2.5, 1.75], "optimal")
    keys = {"kind": "sinr-db", "rate_table": STEPS, "min_rates": [0, 1.75], "max_rate": 2.5}
    joint = zf.load_problems(log, **keys).joint(1)
    assert answer["objective"] == best_by_listing(joint)
    assert zf.proven_bound(joint, answer["proof"]) == answer["upper_bound"]
    again = zfpa("solve", out).out
    for words in ("4.25 bits", "equal power, rate table of 3 levels", "1 of 3 pairs reach 2.5"):
        assert words in again


def test_solve_says_when_rates_are_missed(zfpa, log):
    run = zfpa("solve", log, *FLAGS, "--min-rates", "0,1", "--selection", "greedy")
    assert (run.code, "6.75 bits" in run.out) == (3, True)
    assert "violated. At equal power this schedule misses the minimum rate of user 1" in run.out
    run = zfpa("solve", log, *FLAGS, "--min-rates", "5,1.75")
    assert (run.code, run.out.split()[:2]) == (3, ["verdict", "infeasible."])


def test_a_selection_aims_at_the_earned_rates(zfpa):
    """By Shannon's rates the second user is the better one, at 1.5 times 3.5 bits against 4."""
    np.save("one.npy", [[11.7, 10.0]])
    np.savetxt("steps.csv", np.transpose(STEPS))
    flags = [*FLAGS[:4], "--weights", "1,1.5", "--selection", "greedy", "--json"]
    assert json.loads(zfpa("solve", "one.npy", *flags).out)["rates"] == [2.75, 0]


def test_the_table_is_an_input_and_needs_equal_power(zfpa, log):
    assert zfpa("solve", log, *FLAGS, "--out", "steps.csv").code == 2
    flags = ["--as", "gain-db", "--budget", 3, *FLAGS[2:]]
    assert "rate_table cannot be combined with optimal powers" in zfpa("solve", log, *flags).err
    assert "Did you mean 'cqi-64qam'" in zfpa("solve", log, *FLAGS[:3], "cqi64qam").err


@pytest.mark.parametrize("command", ["simulate", "validate"])
def test_what_was_read_is_what_schedulers_meet(zfpa, command):
    flags = ["--budget", 3, "--selection", "greedy"]
    run = zfpa(command, write_log("slot,rb,ue,gain_db"), *flags)
    assert run.code == 0
    assert f"SNR {SINR[0].min()} to {SINR[0].max()} dB" in run.err
    assert "served at once" not in run.err


def test_what_was_read_follows_a_given_schedule_and_the_power_rule():
    gains = np.array([[10.0, 1000.0], [100.0, 0.0], [0.0, 0.0]])
    keys = {"kind": "gain", "axes": "subchannels,users"}
    given = zf.load_problems(gains, budget=1, selection=gains == 10, **keys)
    assert "SNR 10.0 to 10.0 dB" in given.describe()
    equal = zf.load_problems(gains, budget=3, power_rule="equal", **keys)
    assert "SNR 7.0 to 27.0 dB" in equal.describe()


def test_every_source_takes_a_bandwidth(log):
    stored = str(Path(__file__).parents[1] / "data" / "format-4")
    for name, flags in [("paper-1", {}), (stored, {}), (log, {"kind": "sinr-db"})]:
        for more, hertz in [({}, None), ({"subchannel_bandwidth": "180kHz"}, 180e3)]:
            given = source_to_judge(name, 0, flags | more, for_schedulers=True)
            assert open_source(given, 1).subchannel_bandwidth == hertz
