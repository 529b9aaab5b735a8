"""`verify equal`."""

from ...sketches.verification.fingerprint import FingerprintPair
from ...sources import AlignedTables
from ...sources.errors import warn
from ...transforms import StreamsEqual
from ..commands.equal import Equal
from ..errors import checking_parameters
from ..output.json_lines import Record
from ..output.layouts.verdicts import equality_record, equality_row
from ..output.report import Report
from ..running.driver import Driver
from ..running.saving import save
from .shared.sides import labelled_reads


def equal(options: Equal, driver: Driver) -> Report:
    with checking_parameters():
        compare = StreamsEqual(seed=options.chosen_seed())
    if options.save:
        compare = compare.with_sketches()
    given = zip(options.inputs, options.sides, strict=True)
    left, right = (driver.open([name], side) for name, side in given)
    aligned = AlignedTables(left, right, **options.alignment())
    reads = labelled_reads(driver, aligned)
    (found,) = driver.collect(lambda pipeline: [pipeline | read for read in reads] | compare)
    asked: Record = {"only_left": aligned.only_left, "only_right": aligned.only_right}
    if options.save:
        pair = FingerprintPair.from_bytes(found)
        how: Record = {
            "compared_columns": sorted(options.column),
            "empty_is_null": options.empty_is_null,
        }
        flags: Record = {"ignore": options.ignore, "rename": options.rename, "round": options.round}
        how |= {name: sorted(map(str, given)) or None for name, given in flags.items()}
        save(options, [], [((), pair)], {"column": None, **asked, **how})
        found = pair.answer()
    record = equality_record(found, asked)
    if found.left_rows == found.right_rows:
        for hint in aligned.hints_for_columns(record["differing_columns"]):
            warn(f"the tables differ; {hint}")
    return Report([record], lambda _: [[equality_row(record)]], int(not record["ok"]))
