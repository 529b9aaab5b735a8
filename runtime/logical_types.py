"""A remedy for Beam's Parquet sink, which takes no Rows with dates, times or decimals.

Such fields are logical types to Beam, and it cannot give those an Arrow type. Other steps take
them, so the Rows can be refused only once their next step is known.
"""

from typing import Any

import apache_beam as beam


class _ExplainedRows(beam.PCollection):
    fields: list[str]

    def __or__(self, transform: Any) -> Any:
        try:
            return super().__or__(transform)
        except NotImplementedError as error:
            if "arrow_type_compatibility" not in str(error):
                raise
            names = ", ".join(f'"{name}"' for name in self.fields)
            raise TypeError(
                f"Beam's WriteToParquet cannot derive a column's type for {names}. Give ToRows the "
                "type str there, to write text. Or name the Arrow types yourself: rows | "
                "beam.Map(lambda row: row._asdict()) | WriteToParquet(path, pyarrow.schema(...))"
            ) from error


def explain_logical_types(rows: beam.PCollection) -> beam.PCollection:
    """Returns the Rows. A next step that fails on their logical types then names the fields."""
    schema = beam.typehints.schemas.schema_from_element_type(rows.element_type)
    if fields := [each.name for each in schema.fields if _is_logical(each.type)]:
        rows.__class__, rows.fields = _ExplainedRows, fields
    return rows


def _is_logical(kind: Any) -> bool:
    if kind.HasField("row_type"):
        return any(_is_logical(each.type) for each in kind.row_type.schema.fields)
    if kind.HasField("array_type"):
        return _is_logical(kind.array_type.element_type)
    return kind.HasField("logical_type")
