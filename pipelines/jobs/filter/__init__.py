"""`filter`: the rows whose key is listed, or is in a Bloom filter that an earlier run saved."""

import functools
import math
from typing import Any, NamedTuple

import apache_beam as beam
import pyarrow as pa

from ....columns.wording import counted, loosely
from ....sketches import (
    BloomFilter,
    Estimate,
)
from ....sketches.core.envelope import MAGIC
from ....sources import Dataset, InputError
from ....sources.aligning.keys import PLAIN, check_saved_types, key_scan
from ....sources.databases.addresses import is_server
from ....sources.errors import warn
from ....sources.storage.files import create
from ....sources.storage.streams import Source, is_topic, read_up_to
from ....transforms import BuildBloomFilter, CountDistinct, FilterByBloom, FilterByKeys
from ...commands.filter import Filter
from ...errors import checking_parameters
from ...output.json_lines import Record
from ...output.report import Report
from ...running.driver import Driver
from ...running.query import RowQuery
from ...running.saving import load, save
from ..shared.columns import one_or_all
from . import keys as filter_keys

_SAVED = tuple(MAGIC + bytes([version]) for version in range(1, 9))  # a key may start with BSK
_DEFAULT_RATE = 1e-6
_USUAL_CAPACITY, _MOST_KEPT_EXACTLY = 20_000_000, 1_000_000
"""Saved filters share one size, so that they merge. It keeps that many keys exactly."""
_NEGLIGIBLE_RATE = 1e-12
"""About the chance that a value has the 64-bit hash of one of ten million keys."""


class _Lookup(NamedTuple):
    """How the input is matched with the keys."""

    keep: Any
    """FilterByKeys or FilterByBloom, which still needs its side input and columns."""
    side_input: beam.PTransform
    key_columns: list[str]
    types: list[str]
    guessed_headers: list[tuple[str, ...]]


def filter(options: Filter, driver: Driver) -> Report | RowQuery:
    with checking_parameters():
        BloomFilter(capacity=1, rate=options.rate or _DEFAULT_RATE, seed=options.seed)
    sources = driver.find(options.keys, once=False)
    files = [each for each in sources if not (is_topic(each.path) or is_server(each.path))]
    if any(each.head(4).startswith(_SAVED) for each in files):
        return _query(options, driver, _in_saved_filter(options, driver, sources))
    keys = filter_keys.open_keys(options, driver, sources)
    types = filter_keys.key_types(options, driver, keys)
    headers = filter_keys.guessed_headers(options, keys, types)
    if not keys.columns:
        warn(f"there are no keys in {keys.name}")
    if options.save:
        # The next input may not be like this one.
        lasting = {name: PLAIN if kind == "mixed" else kind for name, kind in types.items()}
        bloom = _build(options, driver, keys, lasting)
        about = {"key_types": list(lasting.values()), "guessed_headers": headers or None}
        save(options, [], [((), bloom)], {"column": list(types), **about})
        if not options.inputs:
            rate = bloom.false_positive_rate()
            return Report([{"rows": bloom.rows, "bits": bloom.bits, "false_positive_rate": rate}])
    # Both files are read with one type, so text that is left, such as 007, is a key of its own.
    keep = functools.partial(FilterByKeys, keys_column=one_or_all(list(types)), check_types=False)
    read = _read(driver, keys, types)
    named = filter_keys.named_key_columns(options, keys)
    return _query(options, driver, _Lookup(keep, read, named, list(types.values()), headers))


def _query(options: Filter, driver: Driver, lookup: _Lookup) -> RowQuery:
    columns = filter_keys.input_columns(options, driver.input, lookup.key_columns)
    types = lookup.types
    if types and len(types) != len(columns):
        raise InputError(
            f"the filter's keys have {counted(len(types), 'part')}, "
            f"but --column names {len(columns)}"
        )
    check_saved_types(driver.input.dataset, dict(zip(columns, types, strict=False)))
    column, names = one_or_all(columns), set(map(loosely, driver.input.dataset.columns))
    doubted = [each for each in lookup.guessed_headers if names.isdisjoint(map(loosely, each))]

    def select(tables: beam.PCollection) -> beam.PCollection:
        if doubted:
            listed = beam.Create([filter_keys.as_key(each, types) for each in doubted])
            header = FilterByKeys(tables.pipeline | listed, column=column, check_types=False)
            found = tables | "Header" >> header
            found | "RefuseHeader" >> beam.Map(_refuse_header, columns)
        shared = tables.pipeline | "Keys" >> lookup.side_input
        return tables | lookup.keep(shared, column=column, invert=options.invert)

    scan = key_scan(driver.input.dataset, columns, types)
    return RowQuery(select, columns, scan.checks, scan.types)


def _read(driver: Driver, keys: Dataset, types: dict[str, str]) -> beam.PTransform:
    return driver.read(*key_scan(keys, list(types), list(types.values())))


def _refuse_header(rows: pa.Table, columns: list[str]) -> None:
    header = ",".join(str(rows[name][0].as_py()) for name in columns)
    raise InputError(
        f'the first row of the keys, "{header}", may be a header, but the input has it as a value; '
        "say which it is with --keys-header or --no-keys-header (for a saved filter, when saving)"
    )


def _build(options: Filter, driver: Driver, keys: Dataset, types: dict[str, str]) -> BloomFilter:
    column, capacity = one_or_all(list(types)), options.capacity
    count = _read(driver, keys, types) | CountDistinct.Globally(column=column, confidence=0.9999)
    (found,) = driver.collect(lambda start: start | count, in_a_dry_run=[Estimate(1, 1, 1, 1)])
    if capacity is None:
        usual = options.rate is None and found.upper <= _MOST_KEPT_EXACTLY
        capacity = _USUAL_CAPACITY if usual else max(math.ceil(found.upper), 1)
    elif found.lower > capacity:
        raise InputError(f"{keys.name} has more keys than --capacity: about {found.value:,}")
    size: Record = {"capacity": capacity, "rate": options.rate or _DEFAULT_RATE}
    with checking_parameters():
        build = BuildBloomFilter.Globally(column=column, seed=options.seed, **size)
    make = _read(driver, keys, types) | build
    (bloom,) = driver.collect(lambda pipeline: pipeline | make)
    return bloom


def _in_saved_filter(options: Filter, driver: Driver, sources: list[Source]) -> _Lookup:
    if len(sources) > 1 or options.save:
        raise InputError("a saved filter must be the only --keys, without --save; see `merge`")
    for name in ("rate", "capacity", "seed", "keys_format", "keys_header"):
        if getattr(options, name) != getattr(Filter(), name):
            raise InputError(
                f"--{name.replace('_', '-')} is for building a filter, but {sources[0].name} "
                "is one already; leave it out"
            )
    saved = load(sources[0]).saved
    sketches = [entry.sketch for entry in saved.entries]
    if len(sketches) != 1 or not isinstance(sketches[0], BloomFilter):
        raise InputError(f"{sources[0].name}: it holds saved sketches, but not one Bloom filter")
    name, rate = sources[0].name, (bloom := sketches[0]).false_positive_rate()
    if bloom.overfull and not options.approximate:
        raise InputError(
            f"{name} is overfull, and matches {rate:.2g} of all other keys by mistake; save its "
            "parts with a larger --capacity, or pass --approximate"
        )
    if options.invert and rate > _NEGLIGIBLE_RATE and not options.approximate:
        raise InputError(
            f"{name} is a Bloom filter, so --invert would lose {rate:.2g} of the rows to keep; "
            "give --keys the keys themselves, save it with --rate 1e-13, or pass --approximate"
        )
    types, headers = (list(saved.question.get(n, ())) for n in ("key_types", "guessed_headers"))
    return _Lookup(FilterByBloom, _from_storage(bloom, driver), [], types, headers)


def _from_storage(bloom: BloomFilter, driver: Driver) -> beam.PTransform:
    """Leaves the filter in the temp location: a job's graph has room for a few megabytes."""
    with checking_parameters():
        BuildBloomFilter.Globally(bits=bloom.bits, hashes=bloom.hashes)  # refuses one too large
    path = f"{driver.scratch()}-filter"
    data = bloom.to_bytes()
    if not driver.launcher.dry:
        with create(path) as file:
            file.write(data)
    stored = Source(path, path, len(data))
    return beam.Impulse() | "Load" >> beam.Map(_read_filter, stored).with_output_types(bytes)


def _read_filter(_: bytes, stored: Source) -> bytes:
    with stored.open() as stream:
        return read_up_to(stream, stored.size or 0)
