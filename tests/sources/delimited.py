"""Reading a text file's rows as a job's workers would, without a job."""

import ast
import re

from beamsketch.sources.formats.detection import open_table
from beamsketch.sources.log import Log
from beamsketch.sources.options import ReadOptions
from beamsketch.sources.storage.streams import Source


def opened(path, **options):
    packing = "gzip" if path.suffix == ".gz" else None
    source = Source(path.name, str(path), path.stat().st_size, packing)
    return open_table(source, ReadOptions(**options), [])


def read(path, split=10**9, columns=None, **options):
    """The names and then the rows, as text; and all the warnings, joined."""
    file = opened(path, **options)
    rows, warnings = [file.columns], list(file.warnings)
    for piece in file.splits(split):
        log = Log()
        for chunk in file.read(piece, columns, log):
            rows += map(list, zip(*chunk.load().to_pydict().values(), strict=True))
            warnings += [entry["warning"] for entry in log.take()]
    return rows, "\n".join(warnings)


def hinted(message):
    """The options that a message suggests."""
    return {
        name: ast.literal_eval(value) for name, value in re.findall(r"`(\w+)=([^`]+)`", message)
    }
