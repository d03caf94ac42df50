"""CSV as spreadsheets and instruments save it: bytes, then cells, then columns, then an array."""
