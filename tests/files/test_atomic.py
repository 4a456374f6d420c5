from pathlib import Path

import pytest

import zfpa_cvx as zf
from zfpa_cvx.files.output.atomic import distinct_outputs, output_path, write_text


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text("subchannel,user,beta\n0,0,1\n")
    Path("set/below").mkdir(parents=True)
    Path("set/_manifest.json").write_text("{}")


def test_an_input_is_not_overwritten_under_any_name():
    Path("soft.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    for name in ("in.csv", "set/../in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(zf.InputError, match="overwrite the input"):
            output_path(name, inputs=[None, "paper-1", "in.csv"])
    assert output_path("out.csv", [".csv"], [None, "paper-1", "in.csv"]) == Path("out.csv")


def test_only_its_own_writer_writes_into_a_data_set():
    Path("door").symlink_to("set")
    Path("into.json").symlink_to("set/_manifest.json")
    Path("set/out.json").symlink_to("../elsewhere.json")
    for name in ("set/_manifest.json", "set/below/a", "door/a", "into.json", "set/out.json"):
        with pytest.raises(zf.InputError, match="is a data set"):
            output_path(name)
    write_text("set/_manifest.json", "[]")
    assert Path("set/_manifest.json").read_text() == "[]"


def test_two_outputs_are_two_files():
    Path("link.png").symlink_to("a.json")
    distinct_outputs("a.json", None, "b.json", None)
    with pytest.raises(zf.InputError, match="same file"):
        distinct_outputs("a.json", "b.json", "link.png")
