"""The user's own tables: CSV, TSV and xlsx files, as people really save them."""
