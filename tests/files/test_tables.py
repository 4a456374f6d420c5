import re

import numpy as np
import pytest
from openpyxl import Workbook

import zfpa_cvx as zf

pytestmark = pytest.mark.filterwarnings("ignore::zfpa_cvx.InputNote")

CLEAN = "subchannel,user,beta\n0,Zoë,1.5\n0,bob,2.25\n1,bob,1234.5\n2,Zoë,0.5\n"
BETA = [[1.5, 2.25], [0, 1234.5], [0.5, 0]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
MATRIX = "1.5,2.25\n0,1234.5\n0.5,0\n"


@pytest.fixture
def load(tmp_path):
    def read(content, name="data.csv", users=None, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if users:
            (tmp_path / "users.csv").write_text(users, encoding="utf-8")
            options["users"] = tmp_path / "users.csv"
        return zf.load_problems(tmp_path / name, **{"budget": 1} | options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", separator) for separator in ("\t", ";", " , ", "|", "   ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", ",x\n")),
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\xa0234"),
        "sep=;\n" + EUROPEAN,
        "Drive test, 12 May; run 3\n\n" + EUROPEAN + ";;\n",
        "# " + CLEAN.replace("subchannel,user,beta", "Subcarrier ,USER, Beta (W)"),
        CLEAN.encode().replace("ë".encode(), b"\xeb", 1),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("1234.5", '"1,234.5"').replace("0,", "0.0,"),
        CLEAN.replace("2,Zoë", "2,ZOE\u0308").replace("1.5", "１.５"),
    ],
)
def test_however_it_was_saved(load, content):
    loaded = load(content)
    assert loaded[0].beta.tolist() == BETA
    assert loaded.users == ("Zoë", "bob")


def test_code_page(load):
    data = CLEAN.replace("Zoë", "Яна").encode("cp1251")
    with pytest.warns(zf.InputNote, match="--encoding"):
        load(data)
    assert load(data, encoding="cp1251").users[0] == "Яна"


@pytest.mark.parametrize(
    ("content", "users"),
    [
        (MATRIX, ("0", "1")),
        (MATRIX.replace(",", "  "), ("0", "1")),
        ("Costs\n" + MATRIX.replace(",", ";").replace(".", ","), ("0", "1")),
        ("a,b\n" + MATRIX, ("a", "b")),
        (",0,1\n0,1.5,2.25\n1,,1234.5\n2,0.5,\n", ("0", "1")),
        ("subchannel,a,b\n1,1.5,2.25\n2,0,1234.5\n3,0.5,0\n", ("a", "b")),
    ],
)
def test_bare_matrix(load, content, users):
    loaded = load(content, kind="beta")
    assert (loaded[0].beta.tolist(), loaded.users) == (BETA, users)


@pytest.mark.parametrize("column", ["gain_db", "Gain (dB)", "gain [dB]", "gaindB"])
def test_decibels(load, column):
    assert load(f"subchannel,user,{column}\n1,1,-20\n1,2,0\n", noise=3)[0].beta.tolist() == [
        [300, 3]
    ]


def test_numbers_sort_as_numbers(load):
    loaded = load("user,subchannel,gain\n10,1,2\n9,1,4\n")
    assert (loaded.users, loaded[0].beta.tolist()) == (("9", "10"), [[0.25, 0.5]])


@pytest.mark.parametrize(
    "h", ["1.5-2i", "1.5 - 2i", "(1.5-2j)", "1.5+-2i", "1.5e+00-2.0E+00I", '"1,5-2i"']
)
def test_long_form_channels(load, h):
    loaded = load(f"subchannel,user,antenna,h\n1,a,1,{h}\n1,a,2,1i\n1,b,2,3\n1,b,1,-i\n")
    assert loaded.channels(0).tolist() == [[[1.5 - 2j, 1j], [-1j, 3]]]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CLEAN + "\n0,BOB,3\n", {}, "line 7: subchannel 0, user bob is repeated from line 3"),
        (CLEAN.replace("2.25", "n/a"), {}, "line 3: beta is 'n/a'"),
        (CLEAN.replace("bob", "bob\0"), {}, "line 3 holds a NUL"),
        (CLEAN.replace("2.25", "nan"), {}, "line 3: beta is nan"),
        (CLEAN.replace("2.25", "10²"), {}, "line 3"),
        (CLEAN.replace("2.25", ""), {}, "line 3: beta is empty"),
        (CLEAN.replace("2.25", "-3"), {}, "gain_db"),
        (CLEAN.replace("2.25", "2,25"), {}, "line 3: it has more values"),
        (EUROPEAN.replace("2,25", "2.25"), {}, "line 3"),
        ("subchannel;user;beta\n0;0;1.234\n", {}, "--decimal"),
        ("subchannel\tuser\tbeta\n0\t0\t1,234\n", {}, "--decimal"),
        ("subchannel,user,beta,gain\n0,0,1,1\n", {}, "--as"),
        ("subchannel,user,gain (dBm)\n0,0,1\n", {}, "unit"),
        ("subchannel,beta\n0,1\n", {}, "user is missing"),
        ("subchannel,user,antenna,h\n0,0,0,1\n0,1,1,1\n", {}, "no row for subchannel 0, user 0"),
        (CLEAN, {"kind": "gain"}, "holds beta"),
        (MATRIX, {}, "--as"),
        ("1,2,3\n4,5\n", {"kind": "beta"}, "line 2"),
        ("2,x,3\n4,5,6\n", {"kind": "beta"}, "line 1"),
        ("0,1,2\n4,5,6\n", {"kind": "beta"}, "--header"),
        ("", {}, "empty"),
    ],
)
def test_faults_are_named(load, content, options, cause):
    with pytest.raises(zf.InputError, match=re.escape(cause)):
        load(content, **options)


def test_options_settle_what_is_ambiguous(load):
    text = "subchannel;user;beta\n0;0;1.234\n"
    assert [load(text, decimal=mark)[0].beta[0, 0] for mark in ".,"] == [1.234, 1234]
    shapes = [load("0,1,2\n4,5,6\n", kind="beta", header=h)[0].beta.shape for h in (True, False)]
    assert shapes == [(1, 3), (2, 3)]


@pytest.mark.parametrize(
    "users",
    [
        "user,weight,min_rate\nbob,2,0.5\nZoë,,\n",
        "Min rate (kbps);User;Weight;note\n90;BOB;2,0;x\n",
        "user,weight,min_rate\nbob,2,0.09 Mbps\nZoë,1,0\n",
    ],
)
def test_users_table(load, users):
    problem = load(CLEAN, users=users, subchannel_bandwidth="180kHz")[0]
    assert (problem.weights.tolist(), problem.min_rates.tolist()) == ([1, 2], [0, 0.5])


@pytest.mark.parametrize("labels", [("0", "1"), ("1", "2"), ("x", "y")])
def test_users_table_labels_an_array(load, labels):
    loaded = load(MATRIX, kind="beta", users="user,weight\n{},3\n{},4\n".format(*labels))
    assert (loaded.users, loaded[0].weights.tolist()) == (labels, [3, 4])


@pytest.mark.parametrize(
    ("content", "users", "cause"),
    [
        (CLEAN, "user,weight\nbob,1\neve,1\n", "line 3: user eve is unknown"),
        (CLEAN, "user,weight\nbob,1\nbob,2\n", "line 3: user bob is repeated"),
        (CLEAN, "user,weight,min_rat\nbob,1,1\n", "Did you mean 'min_rate'"),
        (CLEAN, "user,min_rate\nbob,1Mbps\n", "--subchannel-bandwidth"),
        (MATRIX, "user,weight\n1,5\n", "from 0 or 1"),
    ],
)
def test_faults_in_the_users_table(load, content, users, cause):
    with pytest.raises(zf.InputError, match=re.escape(cause)):
        load(content, users=users, kind="beta")


def test_workbook(tmp_path):
    book, path = Workbook(), tmp_path / "cell.xlsx"
    book.active.append(["Read me first"])
    costs, users = book.create_sheet("costs"), book.create_sheet("users")
    for row in [
        ["Costs"],
        [],
        [None, "User", "Subchannel", "beta"],
        [None, 1, 1, 1.5],
        [None, "2", 1, "2,25"],
    ]:
        costs.append(row)
    for row in [["user", "weight"], [2, 3], [1, 0.5]]:
        users.append(row)
    book.save(path)
    problem = zf.load_problem(path, users=path, budget=1)
    assert (problem.beta.tolist(), problem.weights.tolist()) == ([[1.5, 2.25]], [0.5, 3])
    users["B2"] = "=1+2"
    book.copy_worksheet(costs)
    book.save(path)
    with pytest.raises(zf.InputError, match="--sheet"):
        zf.load_problem(path, budget=1)
    with pytest.raises(zf.InputError, match=r"line 2: weight is '=1\+2'"):
        zf.load_problem(path, sheet="costs", users=path, budget=1)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.json", '{"Beta": [[1, 2]], "budget ": "30 dBm", "Min rates": [0, 0.5], "note": "x"}'),
        ("p.TOML", 'beta = [[1, 2]]\r\nBUDGET = 1\r\nmin-rates = ["0", "0.5"]'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_problem_files(load, name, text, encoding):
    problem = load(text.encode(encoding), name, budget=None)[0]
    assert (problem.budget, problem.min_rates.tolist()) == (1, [0, 0.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"beta": [[1]], "min_rate": 1}', "Did you mean 'min_rates'"),
        ('{"beta": [[1]], "beta": [[2]]}', "twice"),
        ('{"beta": [[1]],}', "line 1"),
        ('{"beta": [[null]]}', "beta"),
        ("[[1]]", "object"),
    ],
)
def test_faults_in_problem_files(load, text, cause):
    with pytest.raises(zf.InputError, match=cause):
        load(text, "p.json")[0]


def test_snr_and_gap(load):
    text = "subchannel,user,gain\n0,0,1\n1,1,3\n"
    beta = load(text, budget=8, snr_db=10, snr_gap_db="3dB")[0].beta
    noise = (8 / 2) * 2 / 10
    np.testing.assert_allclose(beta, np.diag([noise, noise / 3]) * 10**0.3)
