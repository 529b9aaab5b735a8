"""The profiles themselves, of data or from saved files, for the commands that go on from them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ....columns.hashing import encode_value
from ....sketches import MergeError, Rules, TableProfile
from ....sketches.tables.readings.aligning import align_readings
from ....sketches.tables.rollups.selection import without_repeats
from ....sketches.tables.saved_profiles import kinds_in, profiles_in
from ....sources import Dataset, InputError
from ....sources.aligning.profiles import schema_of
from ....transforms import FrequencyMoment, Profile
from ...output.json_lines import Record
from ...running.driver import Driver
from ...running.groups import Key
from ...running.query import Input, Query
from ...running.saving import Stored
from .columns import EachColumn

Profiles = list[tuple[Key, TableProfile]]


def about(dataset: Dataset, named: Sequence[str]) -> Record:
    """Returns what a saved profile keeps, so that `compare` can tell what its columns mean."""
    padded = sorted(dataset.padded_columns()) or None
    return {"schema": schema_of(dataset), "some_columns": bool(named) or None, "padded": padded}


def profiled(
    driver: Driver, named: Sequence[str], arguments: Record, types: Mapping[str, str] | None = None
) -> Profiles:
    """Returns each group's profile of the ``named`` columns, or of all. The driver may save it."""
    each = EachColumn(driver.input, named)
    saved = {
        "command": "profile",
        "k": arguments.get("k", 10),
        "day_first": driver.read_options().day_first,
    }
    query = Query(
        Profile,
        {**arguments, "columns": each.columns, "output": "sketch"},
        each.columns,
        list,
        types=types or {},
        saved=saved | about(driver.input.dataset, named),
        hidden=each.hidden,
        keeps_times=True,
    )
    found = [(key, TableProfile.from_bytes(stored)) for key, stored in driver.results(query)]
    for _, profile in found:
        shown = each.arrange(profile.null_counts())
        profile.keep_columns([column.column for column in shown])
    return found


def check_profiles(files: Sequence[Stored], by: Sequence[str]) -> None:
    """Refuses a file that holds other sketches, or that lacks a key."""
    for file in files:
        for name in (name for name in by if name not in file.saved.by):
            raise InputError(f"{file.name} was not saved with --by {name}")
        for kind in kinds_in(file.saved) - {TableProfile}:
            raise InputError(
                f"{file.name} holds a {kind.__name__}, not a profile; save one with profile --save"
            )


def saved_profiles(files: Sequence[Stored], by: Sequence[str]) -> Profiles:
    """Returns a profile for each key of ``by``. Other keys, and windows, are merged."""
    check_profiles(files, by)
    try:
        parts = [file.saved for file in files]
        if files[1:]:
            parts = without_repeats([(file.name, file.saved) for file in files])
        align_readings(parts, to_compare=True)
        return profiles_in(parts, by)
    except MergeError as refusal:
        raise InputError(f"{files[0].name} and the other profiles: {refusal}") from refusal


def exact_counts(
    driver: Driver, table: Input, rules: Rules, profiles: Iterable[TableProfile]
) -> dict[bytes, dict[tuple[str, ...], int]]:
    """Returns each group's count of distinct values, for the keys that a profile left undecided."""
    counts: dict[bytes, dict[tuple[str, ...], int]] = {}
    for key in dict.fromkeys(key for each in profiles for key in rules.undecided_keys(each)):
        column: Any = list(key) if key[1:] else key[0]
        query = Query(FrequencyMoment, {"order": 0, "exact": True, "column": column}, key, list)
        for group, count in driver.on(table, saving=False).results(query):
            counts.setdefault(encode_value(group), {})[key] = count.value
    return counts
