"""CSV, TSV and xlsx, as people and spreadsheets save them."""
