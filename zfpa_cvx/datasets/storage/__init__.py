"""How solved instances lie in a Parquet file. docs/data-format.md describes the columns."""
