"""The result of `validate`, and the files that it writes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import InputError
from ..files.output.atomic import PathLike, atomic_file, output_path, write_text
from ..files.output.csv_files import write_csv
from ..files.output.records import to_json
from ..support.checks import Floats
from ..support.display import Cells, html_table, text_table
from .output import tables
from .output.table_formats import latex_table, markdown_table
from .output.verdicts import lines_under_table
from .result_store import ResultStore
from .rows import column, table_of
from .statistics.delivery import DELIVERY_SCHEMA, rates_in

ROW_SUFFIXES = (".csv", ".parquet")
REPORT_SUFFIXES = (".html", ".htm")
TABLE_SUFFIXES = (".tex", ".md", ".csv")

_BATCHES_IN_A_GROUP = 64  # of a Parquet file's rows; a batch is one shard's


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
        self._save_batches(path, self.schema, self.batches(self.names))

    def user_rates(self, heuristic: str | None = None) -> Floats:
        """(B, K) Each user's rate in bits under one heuristic, or by default at the optimum.

        The instances are those of `rows`, less any that `failed`. Without a feasible answer the
        rates are 0, and NaN pads an instance with fewer users. Raises InputError as `rows` does.
        """
        self.check_name(heuristic)
        table = pa.Table.from_batches(self.deliveries(heuristic)(), DELIVERY_SCHEMA)
        n_users = column(table, "n_users")
        rates = np.full((n_users.size, n_users.max(initial=0)), np.nan)
        rates[np.arange(rates.shape[1]) < n_users[:, None]] = pc.list_flatten(table["user_rates"])
        return rates

    def save_user_rates(self, path: PathLike) -> None:
        """As .csv or .parquet, with a line for each user. The optimum's have no `heuristic`."""
        columns = {"index": pa.int64(), "heuristic": pa.string(), "user": pa.int64()}
        of_sweep = () if self.setup.sweep is None else ("sweep_value",)
        schema = pa.schema(columns | dict.fromkeys(("rate", *of_sweep), pa.float64()))
        self._save_batches(path, schema, self._user_lines(schema))

    def save_table(self, path: PathLike) -> None:
        """A paper's table as .tex or .md, or every figure at full precision as .csv."""
        suffix = self._output(path, TABLE_SUFFIXES).suffix.lower()
        if suffix == ".csv":
            write_csv(path, *tables.comparison_numbers(self))
            return
        as_text = latex_table if suffix == ".tex" else markdown_table
        write_text(path, as_text(tables.paper_cells(self)))

    def save_figures(self, folder: PathLike) -> list[Path]:
        """The report's plots, one PDF each. It makes the folder, and returns the files' paths."""
        from .output.charts import all_charts

        return save_charts(all_charts(self), folder, self.setup.inputs)

    def save_report(self, path: PathLike) -> None:
        """As one self-contained HTML file."""
        from .output.report import report_html

        write_text(self._output(path, REPORT_SUFFIXES), report_html(self))

    def _output(self, path: PathLike, suffixes: Iterable[str] = ()) -> Path:
        return output_path(path, suffixes, self.setup.inputs)

    def _save_batches(
        self, path: PathLike, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
    ) -> None:
        if self._output(path, ROW_SUFFIXES).suffix.lower() == ".csv":
            lines = (zip(*batch.to_pydict().values(), strict=True) for batch in batches)
            write_csv(path, schema.names, chain.from_iterable(lines))
            return
        with atomic_file(path) as file, pq.ParquetWriter(file, schema) as writer:
            remaining = iter(batches)
            while group := list(islice(remaining, _BATCHES_IN_A_GROUP)):
                writer.write_table(pa.Table.from_batches(group))

    def _user_lines(self, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        for name, value in product([*self.names, None], self.sweep_values):
            for batch in self.deliveries(name, value)():
                rates, n_users = rates_in(batch)
                columns = {
                    "index": column(batch, "index").repeat(n_users),
                    "heuristic": [name] * rates.size,
                    "user": np.arange(rates.size) - (n_users.cumsum() - n_users).repeat(n_users),
                    "rate": rates,
                    "sweep_value": [value] * rates.size,
                }
                yield from table_of(columns, schema).to_batches()

    def _cells(self) -> Cells:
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


def save_charts(
    charts: Iterable[Any], folder: PathLike, inputs: Sequence[PathLike | None]
) -> list[Path]:
    """Each `Chart` as a PDF in this folder, which it makes. Returns the files' paths."""
    from ..plots.style import save_figure

    target = figure_folder(folder, inputs)
    try:
        target.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {target}: {error.strerror}.") from None
    paths = []
    for chart in charts:
        paths.append(output_path(target / f"{chart.name}.pdf", inputs=inputs))
        save_figure(chart.figure, paths[-1])
    return paths


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `validate` or `simulate`. Its `result` holds what was finished."""

    def __init__(self, result: Any) -> None:
        super().__init__(f"Interrupted while {result.interruption}.")
        self.result = result
