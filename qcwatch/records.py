"""What passes between the store and the checks. Arrays run over an assay's analytes by slot. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcwatch.model import Flags, Floats, Indices, InjectionType


@dataclass(frozen=True, slots=True)
class Assay:
    """One instrument's run of one assay: the unit that is judged in acquisition order."""

    id: int
    instrument: str
    name: str


class Analyte(NamedTuple):
    slot: int  # counts from 0 within its assay
    name: str
    is_standard: bool
    internal_standard: str | None


@dataclass(slots=True, eq=False)
class Measured:
    """A stored injection as its export stated it. `values` and `excluded` follow `slots`."""

    id: int
    position: str
    at: datetime
    sample: str | None
    data_file: str | None
    type: InjectionType
    level: str | None
    lot: str | None
    group: str | None
    batch: str | None  # None where only pauses in acquisition can tell
    order: int | None
    slots: Indices
    values: dict[str, Floats]
    excluded: Flags | None


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """What a QC was judged against."""

    metrics: tuple[str, ...]
    mean: Floats  # metric by slot; the median so far while the baseline is short
    sd: Floats  # NaN while the baseline is short

    def equals(self, other: "Baseline") -> bool:
        """Bit for bit, so that NaN equals NaN."""
        pairs = ((self.mean, other.mean), (self.sd, other.sd))
        return self.metrics == other.metrics and all(ours.tobytes() == theirs.tobytes() for ours, theirs in pairs)


class Violations(NamedTuple):
    """The series that broke a rule in one injection, as columns."""

    slot: Indices
    metric: NDArray[np.object_]
    rules: NDArray[np.uint32]  # sums of RULE_BITS
    rejecting: NDArray[np.uint32]  # those among them that reject
    value: Floats
    z: Floats
    mean: Floats
    sd: Floats
    beyond_tolerance: Indices
    since_injection_id: Floats  # where CUSUM puts the start of the change; NaN unless it is among the rules


# The most telling first. Stores hold these bits, so a new rule goes last, and into the `rule` table by a migration.
_RULES = "1-3s 2-2s R-4s 2of3-2s 3-1s 4-1s 12x 10x 9x 8x 6x 7T 1-2s ewma cusum moving-range missing tolerance"
RULE_BITS = {rule: 1 << place for place, rule in enumerate(_RULES.split())}


def rule_bits(rules: Iterable[str]) -> int:
    return sum(RULE_BITS[rule] for rule in set(rules))


@cache
def rule_names(bits: int) -> tuple[str, ...]:
    return tuple(rule for rule, bit in RULE_BITS.items() if bits & bit)
