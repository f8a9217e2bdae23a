"""The archive: a line of JSON for each scheme, size, channel and class of work."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from gtbench.errors import InputError
from gtbench.files import save
from gtbench.leaderboard.suite import CHANNELS, SIZES, VERSION, WORKS

ARCHIVE = Path(__file__).with_name(f"suite-{VERSION}.jsonl")

TOO_COSTLY = "fewer tests cost its solver too much to try"
EXTRAPOLATED = "few trials, so extrapolated"


@dataclass(frozen=True)
class Entry:
    """One scheme's result in one class. Where it has none, `needed` is None and `note` says why.

    `trials` are those of the fit. `command` runs `keys` on `needed` tests, on a seed of its own,
    and gave `errors`, the mean `operations` and `decode_seconds`. `code` is a digest of the source
    that the entry came from.
    """

    size: str
    channel: str
    work: str
    scheme: str
    needed: int | None = None
    needed_low: int | None = None
    needed_high: int | None = None
    bound: float | None = None
    trials: int | None = None
    keys: str = ""
    command: str = ""
    errors: int | None = None
    operations: float | None = None
    decode_seconds: float | None = None
    note: str = ""
    code: str = ""

    @property
    def contest(self) -> tuple[int, int, int]:
        """Equal for entries that compete, and in the order of the suite."""
        return list(SIZES).index(self.size), CHANNELS.index(self.channel), WORKS.index(self.work)

    @property
    def failed(self) -> bool:
        return self.note.startswith("failed: ")

    @property
    def rough(self) -> bool:
        """Whether too few trials were run, or none near the crossing, to trust `needed` closely."""
        return TOO_COSTLY in self.note or EXTRAPOLATED in self.note


def read_archive(path: Path = ARCHIVE) -> list[Entry]:
    try:
        return [Entry(**json.loads(line)) for line in path.read_text("utf-8").splitlines()]
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"the archive {str(path)!r} can't be read: {error}") from None


def add_to_archive(entries: Iterable[Entry], path: Path = ARCHIVE) -> None:
    """Replace the same schemes' entries, and keep the lines in an order that diffs well."""
    kept = {(*each.contest, each.scheme): each for each in (*read_archive(path), *entries)}
    lines = (
        json.dumps({name: value for name, value in asdict(each).items() if value not in (None, "")})
        for _, each in sorted(kept.items())
    )
    save("".join(f"{line}\n" for line in lines).encode(), path)
