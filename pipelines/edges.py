"""Reading the edges for a `graph` command, and putting a question to them."""

import functools
from typing import Any

import pyarrow as pa

from ..sketches.core.layouts import as_batch
from ..sketches.graphs.edges import edge_columns, first_bad_edge_weight
from .errors import InputError, RowError, checking_parameters
from .job import Group, Job
from .output.text import datum
from .reading.dataset import Prepare
from .reading.edge_list import EdgeListFile


class EdgeInput:
    """A job's edges. If they are to be read in ``several_passes``, a pipe is copied first."""

    def __init__(self, job: Job, *, weighted: bool = False, several_passes: bool = False) -> None:
        self._job, options = job, job.options
        dataset = job.dataset = job.open(options.inputs, options.type, once=not several_passes)
        flags = ("source", "target", "weight")[: 2 + weighted]
        named = [name and dataset.resolve(name) for name in (getattr(options, f) for f in flags)]
        try:
            columns = edge_columns(dataset.columns or flags, named, job.by)
        except ValueError as lack:
            raise InputError(f"{dataset.name}: {lack}") from lack
        self._columns = dict(zip(flags, columns, strict=True))

        lists = [file for file in dataset.files if isinstance(file, EdgeListFile)]
        shapes = [file.shape for file in lists if file.shape]
        self.two_sided: bool = options.two_sided or any(file.two_sided for file in lists)
        self.vertices: int | None = options.vertices
        """How many there are, if --vertices or a matrix's size line says."""
        self._steps: list[Prepare] = [functools.partial(_check_ends, columns[:2])]
        if weighted:
            self._steps.append(functools.partial(_check_weights, columns[2]))
        if len(shapes) == len(dataset.files) and set(columns[:2]) == {"source", "target"}:
            most = [max(shape[side] for shape in shapes) for side in (0, 1)]
            self._steps.append(functools.partial(_check_range, most))
            if self.vertices is None and not job.by:
                self.vertices = sum(most) if self.two_sided else max(most)
        # Were one end read as text and the other as numbers, 7 would be two vertices.
        mixed = {dataset.type_of(name) or "number" for name in columns[:2]} == {"number", "text"}
        self._types = dict.fromkeys(columns[:2], "text") if mixed and not self.two_sided else {}
        if weighted:  # else one word among the weights makes them text, and the first row is blamed
            self._types[columns[2]] = "number"

    def all_vertices(self, named: int) -> int:
        """How many vertices a graph has whose edges name this many."""
        if self.vertices is not None and self.vertices < named:
            raise InputError(f"--vertices is {self.vertices:,}, but the edges name {named:,}")
        return named if self.vertices is None else self.vertices

    def ask(self, question: Any, *, one_worker: bool = False, **arguments: Any) -> list[Group]:
        """Applies ``question.Globally``, or ``PerKey`` with --by.

        It is given ``source``, ``target``, ``two_sided``, any ``weight``, and the ``arguments``. A
        question on ``one_worker`` reads a lone graph in row order, and shuffles nothing.
        """
        job = self._job
        arguments |= {**self._columns, "two_sided": self.two_sided}
        with checking_parameters():
            ask = (
                question.PerKey(by=job.by, **arguments)
                if job.by
                else question.Globally(**arguments)
            )
        tables = job.read([*self._columns.values(), *job.by], self._steps, types=self._types)
        read = tables.in_order() if one_worker and not job.by else tables
        return job.ask(read, ask, keyed=bool(job.by), saved={})


def _check_ends(names: list[str], table: pa.Table) -> pa.Table:
    for name in names:
        column = table[name]
        plain = pa.types.is_integer(column.type) or pa.types.is_string(column.type)
        if column.null_count or not plain:  # a NaN or a union can hide a null
            hashes = as_batch(column).hashes
            if not hashes.all():
                raise RowError(int(hashes.argmin()), f'the edge has nothing in column "{name}"')
    return table


def _check_weights(name: str, table: pa.Table) -> pa.Table:
    weights = as_batch(table[name])
    if (row := first_bad_edge_weight(weights)) is not None:
        cause = f'the weight {datum(weights.value(row))} in column "{name}"'
        raise RowError(row, f"{cause} is not a positive, finite number")
    return table


def _check_range(most: list[int], table: pa.Table) -> pa.Table:
    for name, limit in zip(("source", "target"), most, strict=True):
        ends = as_batch(table[name])
        inside = (ends.numbers >= 1) & (ends.numbers <= limit) & (ends.numbers % 1 == 0)
        if not inside.all():
            row = int(inside.argmin())
            cause = (
                f"{datum(ends.value(row))} is outside the matrix, whose indices are 1 to {limit}"
            )
            raise RowError(row, cause)
    return table
