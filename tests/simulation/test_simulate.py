"""Schedulers over time: the weights that they see, what they earn, and what is written."""

import csv
import gc
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.cli import main

CELL = {"subchannels": 2, "users": 4, "antennas": 2, "budget": 10}
AXES = "batch,subchannels,users,antennas"
FLAT = zf.JointProblem.from_gains(
    [[3, 3, 3]], 1, weights=[2, 1, 0]
)  # whoever is served gets 2 bits


def channels(count):
    rng = np.random.default_rng(0)
    return np.stack([zf.channels.rayleigh(2, 4, 2, rng) for _ in range(count)])


def heaviest(joint):
    schedule = np.zeros(joint.H.shape[:2], bool)
    schedule[:, joint.weights.argmax()] = True
    return schedule


def first_user(joint):
    return np.array([[True, False, False]])


def zfpa(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["simulate", *map(str, arguments)])
    return ended.value.code


def test_each_slot_is_asked_once_with_the_weights_of_proportional_fairness():
    seen = []

    def spy(joint):
        seen.append(joint.weights)
        return heaviest(joint)

    run = zf.simulate([FLAT] * 3, spy, forgetting=0.5)
    averages = [[1, 1, 1], [1.5, 0.5, 0.5], [0.75, 1.25, 0.25]]
    assert np.array(seen) == pytest.approx(FLAT.weights / averages)
    assert run.throughput["spy"] == pytest.approx([4 / 3, 2 / 3, 0])
    figures = run.summary["schedulers"]["spy"]
    assert figures["geometric_mean"] == pytest.approx((4 / 3) ** (2 / 3) * (2 / 3) ** (1 / 3))
    assert figures["bound_gap"] < 0.02  # this split of time is the best
    assert (figures["sum_rate"], figures["jain_index"]) == pytest.approx((2, 0.9))
    assert figures["starved_users"] == []


def test_a_starved_user_is_named_and_its_weight_stays_finite():
    run = zf.simulate([FLAT] * 3, first_user, forgetting=0)
    assert run.summary["schedulers"]["first_user"]["starved_users"] == [1]
    assert run.geometric_mean["first_user"] == 0
    assert "first_user starves 1 user" in str(run)


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (lambda joint: 1 / 0, "errors", "ZeroDivisionError"),
        (lambda joint: np.ones(7), "errors", "shape"),
        (lambda joint: np.ones((1, 3), bool), "violated", "antennas"),
        (lambda joint: [[1.5, 0, 0]], "violated", "budget"),
        (lambda joint: [[-0.5, 0, 0]], "violated", "negative"),
        (lambda joint: [[False, True, False]], "violated", "minimum rates"),
    ],
)
def test_a_bad_slot_earns_nothing_and_is_counted(answer, status, words):
    turns = iter([first_user, answer])
    slots = [replace(FLAT, min_rates=[1, 0, 0])] * 2
    run = zf.simulate(slots, {"mine": lambda joint: next(turns)(joint)})
    figures = run.summary["schedulers"]["mine"]
    assert (figures["feasible"], figures[status]) == (1, 1)
    assert figures["throughput"] == pytest.approx([1, 0, 0])
    assert words in str(run)


@pytest.mark.parametrize("rules", [{}, {"max_streams": 1}, {"power_rule": "equal"}])
def test_at_fixed_weights_it_earns_what_validate_finds(rules):
    slots = [zf.JointProblem(H, 10, **rules) for H in channels(4)]
    names = ["greedy", "sus:power=equal"]
    run = zf.simulate(slots, names, forgetting=1)
    judged = zf.validate(slots, selections=names)
    for name in names:
        assert run.throughput[name] == pytest.approx(judged.user_rates(name).mean(axis=0))


def test_all_sources_and_kinds_of_function_agree(tmp_path):
    loaded = zf.load_problems(channels(5), axes=AXES, budget=10)
    joints = [loaded.joint(index) for index in range(5)]
    stored = zf.generate(loaded, out=tmp_path / "d", method="exact", keep_channels=True, workers=1)
    batched = zf.batched(
        lambda arrays: np.tile(np.eye(4, dtype=bool)[arrays["weights"].argmax()], (1, 2, 1))
    )
    expected = zf.simulate(joints, heaviest)
    for source in (loaded, stored, iter(joints)):
        run = zf.simulate(source, {"plain": heaviest, "batched": batched})
        assert run.upper_bound == pytest.approx(expected.upper_bound)
        for throughput in run.throughput.values():
            assert throughput == pytest.approx(expected.throughput["heaviest"])


def test_a_crash_under_a_timeout_costs_its_slot():
    def crashes_later(joint):
        if joint.weights[0] != 2:
            os._exit(1)
        return np.array([[True, False, False]])

    figures = zf.simulate([FLAT] * 2, crashes_later, timeout=30).summary["schedulers"]
    assert (figures["crashes_later"]["feasible"], figures["crashes_later"]["errors"]) == (1, 1)


def test_no_slot_is_kept():
    alive = []

    def counting(joint):
        alive.append(sum(type(one) is zf.JointProblem for one in gc.get_objects()))
        return heaviest(joint)

    zf.simulate(CELL, counting, slots=6)
    assert alive[-1] <= alive[2]


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        ([FLAT, zf.JointProblem.from_gains([[1, 1]], 1)], {}, "Slot 1 has 2 users"),
        ([replace(FLAT, objective="max-min")], {}, "leave the objective out"),
        ([replace(FLAT, weights=0)], {}, "a user with a weight"),
        ([], {}, "must be a slot"),
        ([zf.Problem([[1.0]], 1)], {}, "schedule is fixed"),
        ([FLAT], {"selections": np.ones((1, 1, 3), bool)}, "stored answers"),
        ([FLAT], {"forgetting": 1.5}, "from 0 to 1"),
        ([FLAT], {"slots": 0}, "slots"),
        ([FLAT], {"slots": 2}, "only 1"),
    ],
)
def test_bad_input_is_refused(source, keywords, words):
    with pytest.raises(zf.InputError, match=words):
        zf.simulate(source, **keywords)


def test_the_command_reads_channels_and_writes_every_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", channels(6))
    reading = ["H.npy", "--axes", AXES, "--budget", 10, "--max-streams", 1, "--selection", "best"]
    files = ["--summary", "s.json", "--table", "t.csv", "--report", "r.html", "--figures", "f"]
    assert zfpa(*reading, *files) == 0
    assert "upper bound" in capsys.readouterr().out
    run = zf.simulate([zf.JointProblem(H, 10, max_streams=1) for H in channels(6)], "best")
    assert json.loads(Path("s.json").read_text())["upper_bound"] == pytest.approx(run.upper_bound)
    (row,) = csv.DictReader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(row["geometric_mean"]) == pytest.approx(run.geometric_mean["best"])
    assert "zfpa simulate H.npy" in Path("r.html").read_text(encoding="utf-8")
    assert sorted(os.listdir("f")) == ["over-time.pdf", "user-throughputs.pdf"]


def test_no_output_replaces_an_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.json").write_text(json.dumps(CELL))
    assert zfpa("cell.json", "--summary", "cell.json") == 2
    assert zfpa("cell.json", "--max-streams", 1, "--summary", "cell.json") == 2
    with pytest.raises(zf.InputError, match="overwrite"):
        zf.simulate("cell.json", "sus", 1).save_summary("cell.json")
    assert json.loads(Path("cell.json").read_text()) == CELL


def test_names_stay_text(tmp_path):
    run = zf.simulate([FLAT], {"<b>$x_$": first_user})
    run.save_report(tmp_path / "r.html")
    run.save_table(tmp_path / "t.tex")
    assert "<b>" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert r"\$x\_\$" in (tmp_path / "t.tex").read_text(encoding="utf-8")


def test_ctrl_c_keeps_the_slots_that_all_have_finished(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.json").write_text(json.dumps(CELL))
    Path("stops.py").write_text(
        "turns = []\n"
        "def pick(joint):\n"
        "    turns.append(1)\n"
        "    if len(turns) == 3:\n"
        "        raise KeyboardInterrupt\n"
    )
    selections = ["--selection", "greedy", "--selection", "stops.py:pick"]
    assert zfpa("cell.json", *selections, "--summary", "s.json", "--report", "r.html") == 130
    summary = json.loads(Path("s.json").read_text())
    assert (summary["slots"], summary["interrupted"], summary["upper_bound"]) == (2, True, None)
    whole = zf.simulate(CELL, "greedy", 2).throughput["greedy"]
    assert summary["schedulers"]["greedy"]["throughput"] == pytest.approx(whole)


def test_ctrl_c_in_the_search_keeps_a_valid_bound():
    asked = []

    class Stopping(list):
        passes = 0  # since the run

        def __iter__(self):
            self.passes += bool(asked)
            if self.passes == 3:  # the first two give the first bound
                raise KeyboardInterrupt
            return super().__iter__()

    slots = [zf.JointProblem(H, 10) for H in channels(3)]
    with pytest.raises(KeyboardInterrupt) as stop:
        zf.simulate(Stopping(slots), lambda joint: asked.append(1) or heaviest(joint))
    assert stop.value.result.upper_bound >= zf.simulate(slots, "greedy").upper_bound
    assert "may be loose" in str(stop.value.result)
