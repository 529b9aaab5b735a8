"""Runs an installed beamsketch through its kernels. It needs nothing but the package."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path


def beamsketch(*words):
    command = [sys.executable, "-m", "beamsketch.pipelines", *map(str, words), "--json"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        old, new = Path(folder, "old.csv"), Path(folder, "new.csv")
        rows = [f"{n},user-{n % 20_000}\n" for n in range(100_000)]
        old.write_text("".join(["n,user\n", *rows]))
        new.write_text("".join(["n,user\n", *rows[1:]]))
        numbers, users = beamsketch("profile", old)
        assert (round(numbers["mean"], 3), users["max_length"]) == (49_999.5, 10)
        assert abs(users["distinct"]["value"] - 20_000) < 500
        assert [each["row"] for each in beamsketch("diff", old, new)] == [
            {"n": "0", "user": "user-0"}
        ]
