"""Writing a pandas frame in the format that a path's ending names."""

import contextlib
import sqlite3

WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "jsonl": lambda frame, path: frame.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


def save(frame, path):
    if path.suffix == ".db":
        with contextlib.closing(sqlite3.connect(path)) as connection:
            frame.to_sql("t", connection, index=False)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        WRITERS[path.suffix[1:]](frame, path)
    return path
