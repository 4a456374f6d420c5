"""The result of `validate`, and the files that it writes."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from ..errors import InputError
from ..files.output.atomic import PathLike, atomic_file, output_path, write_text
from ..files.output.csv_files import write_csv
from ..files.output.records import to_json
from ..support.display import html_table, text_table
from .output import tables
from .output.verdicts import lines_under_table
from .result_store import ResultStore

ROW_SUFFIXES = (".csv", ".parquet")
REPORT_SUFFIXES = (".html", ".htm")
TABLE_SUFFIXES = (".tex", ".md", ".csv")


class Validation(ResultStore):
    """A row for each instance and heuristic, and their summary. Printing it shows a table.

    Each `save_` method raises InputError if it cannot write, or if that would overwrite one of the
    validation's inputs or put a file into a data set.

    Attributes
    ----------
    names : the heuristics, as they were named.
    summary : a dictionary; `["heuristics"][name]` holds the counts and statistics.
    """

    def save_summary(self, path: PathLike) -> None:
        """As JSON."""
        write_text(self._output(path), to_json(self.summary, indent=2) + "\n")

    def save_rows(self, path: PathLike) -> None:
        """As .csv or .parquet."""
        if self._output(path, ROW_SUFFIXES).suffix.lower() == ".csv":
            write_csv(path, self.schema.names, self._each_row())
            return
        with atomic_file(path) as file, pq.ParquetWriter(file, self.schema) as writer:
            for name in self.names:
                writer.write_table(self.rows(name))

    def save_table(self, path: PathLike) -> None:
        """The comparison as .tex or .md, or as .csv with every figure at full precision."""
        suffix = self._output(path, TABLE_SUFFIXES).suffix.lower()
        if suffix == ".csv":
            write_csv(path, *tables.comparison_numbers(self))
            return
        cells = tables.comparison_cells(self, for_paper=True)
        as_text = tables.latex_table if suffix == ".tex" else tables.markdown_table
        write_text(path, as_text(cells, left=len(tables.head_titles(self))))

    def save_figures(self, folder: PathLike) -> list[Path]:
        """The report's plots, one PDF each. It makes the folder, and returns the files' paths."""
        from ..plots.style import save_figure
        from .output.charts import all_charts

        target = figure_folder(folder, self.setup.inputs)
        try:
            target.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {target}: {error.strerror}.") from None
        paths = []
        for chart in all_charts(self):
            paths.append(self._output(target / f"{chart.name}.pdf"))
            save_figure(chart.figure, paths[-1])
        return paths

    def save_report(self, path: PathLike) -> None:
        """As one self-contained HTML file."""
        from .output.report import report_html

        write_text(self._output(path, REPORT_SUFFIXES), report_html(self))

    def _output(self, path: PathLike, suffixes: Iterable[str] = ()) -> Path:
        return output_path(path, suffixes, self.setup.inputs)

    def _each_row(self) -> Iterator[tuple[Any, ...]]:
        for batch in self.batches(self.names):
            yield from zip(*batch.to_pydict().values(), strict=True)

    def _cells(self) -> tables.Cells:
        return tables.comparison_cells(self, for_paper=False)

    def __repr__(self) -> str:
        table = text_table(self._cells(), left=len(tables.head_titles(self)))
        return "\n".join([table, *lines_under_table(self)])

    def _repr_html_(self) -> str:
        notes = [[line] for line in lines_under_table(self)]
        return html_table(self._cells(), header=True) + html_table(notes)


def figure_folder(folder: PathLike, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Check a folder for figures, which need not exist yet, as `output_path` checks a file."""
    path = Path(folder)
    if path.exists() and not path.is_dir():
        raise InputError(f"Cannot write figures into {path}: it is a file, not a folder.")
    output_path(path / "loss.pdf" if path.is_dir() else path, inputs=inputs)
    return path


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `validate`. Its `result` holds the rows that were finished."""

    def __init__(self, result: Validation) -> None:
        super().__init__(f"Interrupted while {result.interruption}.")
        self.result = result
