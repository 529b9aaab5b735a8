"""Stopping a lookup whose keys are in another form than those of its side input."""

from collections.abc import Sequence
from typing import Any

from ...columns.batch import Batch
from ...columns.frame import Columns
from ...columns.key_kinds import Form, KeyKinds, check_forms, unshared
from ...columns.kinds import TEXT


class KindGuard:
    """Compares the keys that a DoFn looks up with the ``key_kinds`` of the sets that it is given.

    A later key may have the form that the earlier ones lacked, so the DoFn calls ``check`` only at
    the end of a bundle. Usually the first key shows that the sides agree, and no other is read.

    Attributes:
        agreed: the side input for which no more keys need be shown.
    """

    def __init__(self, question: str, sides: Sequence[str], on: Sequence[Columns | None]) -> None:
        self._question, self._sides, self._on = question, sides, on
        self._ours = KeyKinds()
        self._theirs: set[Form] = set()
        self._sets: Any = None
        self._shown, self._open = 0, False
        self.agreed: Any = None

    def see(self, key: Any, sets: Sequence[Any]) -> None:
        if self._wants_keys(sets):
            self._ours.add(key)
            self._shown += 1
            if self._shown.bit_count() == 1:
                self._compare()

    def see_all(self, keys: Batch, sets: Sequence[Any]) -> None:
        if self._wants_keys(sets):
            self._ours.update(keys)
            self._compare()

    def check(self) -> None:
        if self._open:
            try:
                check_forms(self._question, (self._ours.forms, self._theirs), self._sides, self._on)
            except TypeError as clash:
                raise TypeError(f"{clash}. To keep them apart, pass check_types=False") from None

    def _wants_keys(self, sets: Sequence[Any]) -> bool:
        if sets is not self._sets:
            self._sets = sets
            for each in sets:
                if not each.key_kinds.forms <= self._theirs:
                    self._theirs |= each.key_kinds.forms
                    self._compare()
        if not self._open:
            self.agreed = sets
        return self._open

    def _compare(self) -> None:
        missing = unshared(self._ours.forms, self._theirs)
        self._open = bool(missing)
        self._ours.thorough = any(form.held_as != TEXT for form in missing)
