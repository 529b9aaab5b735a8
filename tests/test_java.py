"""Sketches go to and from ZetaSketch's Java library, which Beam's HllCount is built on."""

import base64
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from beamsketch.sketches import HyperLogLog
from tests.conftest import ROOT

pytestmark = pytest.mark.java

SOURCES, JARS = ROOT / "tests" / "java", ROOT / "build" / "zetasketch"


class Case(NamedTuple):
    """We count from 0 to ``size``, and Java counts as many from half way."""

    kind: str
    size: int
    our_precision: int
    their_precision: int

    @property
    def union(self):
        return self.size // 2 + self.size


CASES = [
    *(Case("long", size, 15, 15) for size in (0, *(10**power for power in range(7)))),
    *(Case("long", 900, precision, precision) for precision in range(10, 25)),
    *(Case("long", size, *pair) for size in (100, 100_000) for pair in ((12, 18), (18, 12))),
    Case("long", 3_000_000, 24, 24),
    *(Case(kind, 301, p, p) for kind in ("string", "bytes") for p in (10, 15, 24)),
]


def counted(kind, precision, start, stop):
    sketch = HyperLogLog(precision=precision)
    if kind == "long":
        sketch.update(np.arange(start, stop))
    else:
        blobs = [bytes(97 + (n + at * at) % 26 for at in range(n)) for n in range(start, stop)]
        sketch.update(blobs if kind == "bytes" else [blob.decode() for blob in blobs])
    return sketch


@pytest.fixture(scope="module")
def answers():
    for tool in ("java", "javac", "mvn"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    if not list(JARS.glob("zetasketch-*.jar")):
        fetch = ["mvn", "-q", "-B", "dependency:copy-dependencies", f"-DoutputDirectory={JARS}"]
        subprocess.run(fetch, cwd=SOURCES, check=True, timeout=600)
    lines = []
    for case in CASES:
        ours = base64.b64encode(counted(case.kind, case.our_precision, 0, case.size).to_bigquery())
        lines.append(
            f"{case.kind} {case.their_precision} {case.size // 2} {case.union} {ours.decode()}\n"
        )
    run = ["java", "-cp", f"{JARS}/*", SOURCES / "Zeta.java"]
    printed = subprocess.check_output(run, input="".join(lines), text=True, timeout=300)
    return dict(zip(CASES, map(str.split, printed.splitlines()), strict=True))


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
def test_overlapping_ranges_count_as_their_union_in_java_and_here(answers, case):
    own, alone, together, merged = answers[case]
    precision = min(case.our_precision, case.their_precision)
    error = 4 * 1.04 / 2 ** (precision / 2)
    assert int(alone) == pytest.approx(case.size, rel=error)
    assert int(together) == pytest.approx(case.union, rel=error)

    here = HyperLogLog.from_bigquery(base64.b64decode(own), confidence=0.9999)
    here.merge(counted(case.kind, case.our_precision, 0, case.size))
    assert here.estimate().lower <= case.union <= here.estimate().upper
    there = HyperLogLog.from_bigquery(base64.b64decode(merged))
    whole = counted(case.kind, precision, 0, case.union)
    for sketch in (here, there):
        assert sketch.rows == 2 * case.size
        assert np.array_equal(sketch._registers.registers(), whole._registers.registers())
