"""Shorthand for reading the command line's JSON."""


def exact(number):
    return {"value": number, "lower": number, "upper": number, "confidence": 1}


def counts(record):
    """A record's top values and their counts, which must be exact."""
    assert all(hitter["count"]["lower"] == hitter["count"]["upper"] for hitter in record["top"])
    return {hitter["item"]: hitter["count"]["value"] for hitter in record["top"]}


def holds(estimate, truth):
    return estimate["lower"] <= truth <= estimate["upper"]
