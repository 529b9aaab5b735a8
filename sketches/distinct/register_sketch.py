"""What LogLog and HyperLogLog share: the registers, and exact answers before they are needed."""

import math
from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from ...columns.arrays import Hashes
from ...columns.batch import Batch
from ..core.envelope import Reader, Writer, require
from ..core.estimate import Estimate, exactly
from ..core.sizing import check_fraction, choose_size, normal_deviations
from ..core.sketch import Sketch
from . import packing
from ._registers import Registers
from .packing import Form


def exact_limit(precision: int) -> int:
    """As many hashes as fit in the registers' bytes, and at least 16."""
    return 1 << (precision - 3) if precision > 7 else 16


class RegisterSketch(Sketch):
    __slots__ = ("_registers", "confidence", "precision")
    _FREE_PARAMETERS: ClassVar[tuple[str, ...]] = ("precision", "confidence")
    _ORDER_FREE = True
    _COPIES_BY_MERGING = _HAS_TWINS = True

    def __init__(
        self,
        error: float | None,
        confidence: float,
        precision: int | None,
        *,
        least_precision: int,
        most_precision: int = 24,
    ) -> None:
        super().__init__()
        self.confidence = check_fraction("confidence", confidence)
        self.precision = choose_size(
            "precision",
            precision,
            error,
            self._error_at,
            default=15,
            least=least_precision,
            most=most_precision,
        )
        self._registers = self._new_registers()

    @property
    def error(self) -> float:
        """The relative error that holds with probability ``confidence``, at any count."""
        return self._error_at(self.precision)

    def estimate(self) -> Estimate:
        """The number of distinct values, never more than the number of values."""
        if not self._registers.dense:
            return exactly(self._registers.held)
        return self._estimate_from(self._registers.histogram(), self._most())

    def _estimate_from(self, histogram: list[int], most: int) -> Estimate:
        """From how many registers hold each rank, and the most values that can be behind them."""
        least = self._fewest(sum(histogram[1:]))
        count = min(max(self._guess(histogram), least), most)
        lower, upper = self._interval(count)
        return Estimate(round(count), max(lower, least), min(upper, most), self.confidence)

    def _interval(self, count: float) -> tuple[int, int]:
        """Narrower than ``error`` while the registers are lightly loaded, and never wider."""
        widest = count * self._shortfall(math.inf)
        # The error grows with the load, so this takes the heaviest load that is plausible.
        load = widest / 2**self.precision
        # A light load errs by its few collisions, whose upper tail is longer than the normal's.
        upper = count * self._shortfall(load) + normal_deviations(self.confidence) ** 2 / 6
        lower = count / (1 + self._error_at(self.precision, load))
        return math.floor(lower), math.ceil(min(upper, widest))

    @property
    def _exact_limit(self) -> int:
        return exact_limit(self.precision)

    def _new_registers(self) -> Registers:
        return Registers(self.precision, self._exact_limit)

    def _fewest(self, raised: int) -> int:
        """The fewest distinct values that can be behind registers of which so many are raised."""
        return max(self._exact_limit + 1, raised)

    def _most(self) -> int:
        return self.rows - self.nulls

    def _top_rank(self) -> int:
        return 65 - self.precision

    @abstractmethod
    def _guess(self, histogram: list[int]) -> float:
        """The count, from how many registers hold each rank."""

    @abstractmethod
    def _error_at(self, precision: int, load: float = math.inf) -> float:
        """The relative error with ``load`` distinct values a register. It rises with the load."""

    def _shortfall(self, load: float) -> float:
        """By what factor the truth may exceed the guess."""
        return 1 + self._error_at(self.precision, load)

    @abstractmethod
    def _hashes(self, batch: Batch) -> Hashes: ...

    def _absorb(self, batch: Batch) -> None:
        self.nulls += self._registers.update(self._hashes(batch))
        self.rows += batch.size

    def _merge(self, other: Self) -> None:
        if other.precision < self.precision:
            self.precision = other.precision
            self._rebuild()
        self._registers.merge(other._registers)

    def _rebuild(self) -> None:
        """Moves the state into registers that suit parameters that have just been lowered."""
        before, self._registers = self._registers, self._new_registers()
        self._registers.merge(before)

    @property
    def _most_plain(self) -> int:
        """The most values that it stores in the plain form, which version 1 has."""
        return min(exact_limit(self.precision), packing.MOST_PLAIN_HASHES)

    def _version(self) -> int:
        return 3 if self._registers.dense or self._registers.held > packing.MOST_PLAIN_HASHES else 1

    def _in_same_form(self, other: "Sketch | None", dense: bool) -> "RegisterSketch | None":
        """Returns the sketch whose twin this is, if this one can be stored as changes to it."""
        if isinstance(other, RegisterSketch) and other.precision == self.precision:
            return other if other._registers.dense == dense else None
        return None

    def _write(self, writer: Writer) -> None:
        if not self._registers.dense:
            self._write_hashes(writer)
        elif writer.packs:
            beside = self._in_same_form(writer.beside, True)
            theirs = beside._registers.registers() if beside else None
            packing.write_registers(writer, self._registers.registers(), theirs)
        else:
            writer.uint(Form.REGISTERS)
            writer.array(self._registers.registers())

    def _write_hashes(self, writer: Writer) -> None:
        hashes = self._registers.hashes()
        if writer.packs and len(hashes) > packing.MOST_PLAIN_HASHES:
            beside = self._in_same_form(writer.beside, False)
            packing.write_hashes(writer, hashes, beside._registers.hashes() if beside else None)
        else:
            writer.uint(Form.HASHES)
            writer.array(hashes)

    def _read(self, reader: Reader) -> None:
        form = Form(reader.uint())
        if form in (Form.REGISTERS, Form.PACKED_REGISTERS, Form.CHANGED_REGISTERS):
            beside = self._in_same_form(reader.beside, True)
            theirs = beside._registers.registers() if beside else None
            registers = packing.read_registers(reader, form, self.precision, theirs)
            require(registers.max() <= self._top_rank(), "a register is out of range")
            fewest = self._fewest(int(np.count_nonzero(registers)))
            require(fewest <= self._most(), "it has registers but too few values")
            self._registers.load(registers)
        else:
            beside = self._in_same_form(reader.beside, False)
            hashes = packing.read_hashes(
                reader, form, beside._registers.hashes() if beside else None
            )
            require(len(hashes) <= min(self._exact_limit, self._most()), "it has too many hashes")
            self._check_hashes(hashes)
            self._registers.update(hashes)

    def _check_hashes(self, hashes: Hashes) -> None:
        require(np.count_nonzero(hashes) == len(hashes), "a hash is out of range")
