"""A result, and the row of columns that users see of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scipy.special import betaincinv

from gtbench.digests import digest_text
from gtbench.results.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {
    "scheme": str,
    "design": str,
    "decoder": str,
    "parameters": str,
    "n": int,
    "k": int,
    "defectives": int,
    "channel": str,
    "seed": int,
    "tests": int,
    "bound": float,
    "trials": int,
    "errors": int,
    "error_rate": float,
    "error_low": float,
    "error_high": float,
    "false_positives": float,
    "false_negatives": float,
    "aborted": int,
    "operations": float,
    "decode_seconds": float,
    "trial_seconds": float,
    "note": str,
}
Row = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """What a case measures, as plain values that need no plugin to read."""

    scheme: str
    design: str
    decoder: str
    parameters: str
    n: int
    k: int
    defectives: int
    channel: str
    seed: int
    tests: int
    max_operations: int
    matrix: str
    code: str
    versions: str
    bound: float | None
    notes: str

    @cached_property
    def setting(self) -> str:
        """A digest of what was asked for."""
        asked = (self.scheme, self.design, self.decoder, self.parameters, self.channel, self.matrix)
        sizes = (self.n, self.k, self.defectives, self.seed, self.tests, self.max_operations)
        return digest_text(*asked, *map(str, sizes))

    @cached_property
    def id(self) -> str:
        """Equal exactly where trials are the same: the same setting, run by the same code."""
        return digest_text(self.setting, self.code, self.versions)


@dataclass(frozen=True)
class Result:
    """A subject's tally. `remark` says how the case ended, if that needs saying."""

    subject: Subject
    tally: Tally
    remark: str = ""
    failed: bool = False
    machines: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()
    needed: tuple[float, float, float] | None = None

    @property
    def note(self) -> str:
        remark = f"failed: {self.remark}" if self.failed else self.remark
        return "; ".join(filter(None, [remark, self.subject.notes]))

    def row(self) -> Row:
        """The contract's columns. A failed case, or one with no trial, has no rates or means."""
        tally = self.tally
        row = {name: getattr(self.subject, name, None) for name in COLUMNS}
        row |= {"trials": tally.trials, "errors": tally.errors, "aborted": tally.aborted}
        row["note"] = self.note
        if tally.trials and not self.failed:
            row["error_rate"] = tally.errors / tally.trials
            row["error_low"], row["error_high"] = interval(tally.errors, tally.trials)
            for name in ("false_positives", "false_negatives", "decode_seconds", "trial_seconds"):
                row[name] = getattr(tally, name) / tally.trials
            row["operations"] = None if tally.uncounted else tally.operations / tally.trials
        return row

    def provenance(self) -> Row:
        """The columns that say where the row came from."""
        return {
            "max_operations": self.subject.max_operations,
            "code": self.subject.code,
            "versions": self.subject.versions,
            "machine": "; ".join(self.machines),
            "command": "; ".join(self.commands),
        }


def interval(errors: int, trials: int) -> tuple[float, float]:
    """The two-sided 95% Clopper-Pearson interval.

    It also holds for a case that stops at a given error: the exact interval for that rule has
    the same lower end and a smaller upper one.
    """
    low = betaincinv(errors, trials - errors + 1, 0.025) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1
    return float(low), float(high)


def rows_of(results: Iterable[Result], provenance: bool = False) -> list[Row]:
    return [result.row() | (result.provenance() if provenance else {}) for result in results]


def frame_of(rows: Sequence[Row]) -> "pd.DataFrame":
    """Rows as a DataFrame, with int64 counts and NaN for what is unknown."""
    import pandas as pd

    frame = pd.DataFrame(rows, columns=list(rows[0] if rows else COLUMNS))
    numbers = {int: "int64", float: "float64"}
    return frame.astype({name: numbers[kind] for name, kind in COLUMNS.items() if kind in numbers})
