"""No figure has Type 3 fonts, however it is saved."""

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages

import zfpa_cvx as zf


def test_savefig_embeds_no_type_3_font_and_changes_no_setting(tmp_path):
    figure = zf.plots.curves([1, 1000], {"θ": [1, 2]}, "SNR", "rate", log="x")
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        with PdfPages(tmp_path / "pages.pdf") as pages:
            pages.savefig(figure)
        figure.savefig(tmp_path / "one.pdf")
        assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert b"/FontFile2" in (tmp_path / "one.pdf").read_bytes()
    for path in tmp_path.glob("*.pdf"):
        assert b"/Type3" not in path.read_bytes()
