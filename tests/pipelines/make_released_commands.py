"""Keeps a release's configs, the files that they save, and what `merge` says of each file.

Run it at the top of that release's clone, with that release installed and its flights fetched:

    python tests/pipelines/make_released_commands.py tests/fixtures/commands/RELEASE.tar.xz

A released fixture is never rewritten or removed, since it stands for files that users have kept.
"""

import contextlib
import io
import shutil
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

from beamsketch.pipelines.cli import main as beamsketch

FLIGHTS, ROWS = Path("data/flights.csv.zip"), 1_000


def printed_by(*words):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as output:
        beamsketch([*words, "--json"])
        output.flush()
        return output.buffer.getvalue()


def copy_first_flights(folder):
    (folder / FLIGHTS).parent.mkdir()
    with zipfile.ZipFile(FLIGHTS) as every, zipfile.ZipFile(folder / FLIGHTS, "w") as first:
        (name,) = every.namelist()
        first.writestr(name, b"".join(every.read(name).splitlines(keepends=True)[: ROWS + 1]))


def main(output):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree("configs", Path(folder, "configs"))
        copy_first_flights(Path(folder))
        with contextlib.chdir(folder), tarfile.open(output, "w:xz") as kept:
            Path("saved").mkdir()
            for config in sorted(Path("configs").glob("*.yaml")):
                saved = Path("saved", f"{config.stem}.bsk")
                printed_by("run", str(config), "--save", str(saved))
                if saved.exists():  # some commands have no sketch to save
                    saved.with_suffix(".jsonl").write_bytes(printed_by("merge", str(saved)))
            kept.add("configs")
            kept.add("saved")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
