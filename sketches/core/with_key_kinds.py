"""A sketch of a join's keys that also records their kinds, for the other side to check."""

import functools
from typing import Any

from ...columns.batch import Batch
from ...columns.key_kinds import KeyKinds
from .envelope import Reader, Writer
from .sketch import Sketch


class WithKeyKinds(Sketch):
    """Goes before a sketch's class among a subclass's bases.

    The subclass's bytes are only for the workers of one job, since no other class can read them.
    """

    _THOROUGH = False

    @functools.cached_property
    def key_kinds(self) -> KeyKinds:
        return KeyKinds(thorough=self._THOROUGH)

    def add(self, value: Any, *weight: Any) -> None:
        super().add(value, *weight)  # type: ignore[safe-super]
        self.key_kinds.add(value)

    def _absorb(self, batch: Batch, *weights: Any) -> None:
        super()._absorb(batch, *weights)
        self.key_kinds.update(batch)

    def _merge(self, other: Any) -> None:
        super()._merge(other)
        if isinstance(other, WithKeyKinds):
            self.key_kinds.merge(other.key_kinds)

    def _write(self, writer: Writer) -> None:
        super()._write(writer)  # type: ignore[safe-super]
        writer.value(self.key_kinds.to_json())

    def _read(self, reader: Reader) -> None:
        super()._read(reader)  # type: ignore[safe-super]
        self.key_kinds.merge_json(reader.value())
