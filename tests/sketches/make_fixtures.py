"""Writes the fixtures that are missing: ``python -m tests.sketches.make_fixtures``.

A released fixture is never rewritten or removed, since it stands for files that users have kept.
"""

import json
import math
from pathlib import Path

from tests.sketches.specimens import ask, specimens

FIXTURES = Path(__file__).parent.parent / "fixtures"


def plain(answer):
    """An answer as JSON holds it."""
    if isinstance(answer, dict):
        return {str(name): plain(part) for name, part in answer.items()}
    if isinstance(answer, (list, tuple)):
        return [plain(part) for part in answer]
    if isinstance(answer, float):
        return float(answer) if math.isfinite(answer) else str(answer)
    if answer is None or isinstance(answer, (str, int)):
        return answer
    return f"{type(answer).__name__}: {answer}"


def place_of(name, sketch):
    return FIXTURES / f"v{sketch._version()}" / f"{name}.bsk"


def main():
    for name, build in specimens().items():
        sketch = build()
        stored = place_of(name, sketch)
        if not stored.exists():
            stored.parent.mkdir(exist_ok=True)
            stored.with_suffix(".json").write_text(json.dumps(plain(ask(sketch))) + "\n")
            stored.write_bytes(sketch.to_bytes())
            print(stored)


if __name__ == "__main__":
    main()
