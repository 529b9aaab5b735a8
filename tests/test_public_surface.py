from .public_surface import RECORD, surface


def test_nothing_public_is_taken_away_and_nothing_becomes_public_by_accident():
    recorded, found = set(RECORD.read_text().splitlines()), surface()
    assert sorted(recorded - found) == [], "programs rely on these"
    assert sorted(found - recorded) == [], "if meant, run python -m tests.public_surface"
