"""Pickles the stored fixtures and their results, with whichever release runs this file.

    python tests/sketches/make_pickles.py tests/fixtures/pickles/RELEASE.pickle.xz

A released fixture is never rewritten or removed, since it stands for pickles that users have kept.
"""

import contextlib
import lzma
import pickle
import sys
from pathlib import Path

from beamsketch import sketches


def results_of(sketch):
    """Each result of the library's own types that the sketch gives without arguments."""
    found = {}
    for name in dir(sketch):
        with contextlib.suppress(TypeError, ValueError):
            if not name.startswith(("_", "to_", "copy", "from_", "machine")):
                asked = getattr(sketch.copy(), name)
                result = asked() if callable(asked) else asked
                if b"beamsketch" in pickle.dumps(result):
                    found[name] = result
    return found


def main(output):
    kept = {"names": {name: getattr(sketches, name) for name in sketches.__all__}, "sketches": {}}
    for path in sorted((Path(__file__).parents[1] / "fixtures").glob("v*/*.bsk")):
        with contextlib.suppress(sketches.SketchFormatError):  # a later release wrote it
            sketch = sketches.Sketch.from_bytes(path.read_bytes())
            kept["sketches"][f"{path.parent.name}/{path.name}"] = sketch, results_of(sketch)
    Path(output).write_bytes(lzma.compress(pickle.dumps(kept)))


if __name__ == "__main__":
    main(sys.argv[1])
