from pathlib import Path

from zfpa_cvx.datasets.storage.parquet_schema import from_table, read_table

STORED = Path(__file__).parents[1] / "data" / "format-1"


def test_stored_arrays_are_writable_so_that_kernels_compile_once():
    """To Numba a read-only array is another type, for which every kernel is compiled again."""
    rows = from_table(read_table(min(STORED.glob("*.parquet")).read_bytes()))
    arrays = rows.problems.form._asdict() | rows.record.form._asdict()
    assert [name for name, array in arrays.items() if not array.flags.writeable] == []
