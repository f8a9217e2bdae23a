"""Count the entries that a decoder fetches from its design, one for each item and test."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import InitVar, dataclass, field, fields
from functools import cache, partial
from typing import Any, TypeVar

from gtbench.model.columns import Columns, Items, Outcomes
from gtbench.model.design import Design

Part = TypeVar("Part")


class Meter:
    """The entries fetched so far. Those that one method fetches from another count once."""

    def __init__(self) -> None:
        self.entries = 0
        self._paused = False

    def call(self, fetch: Callable[[], Part], entries: Callable[[Part], int]) -> Part:
        """Call `fetch`, and count the `entries` of its result in place of what it fetches."""
        paused, self._paused = self._paused, True
        try:
            part = fetch()
        finally:
            self._paused = paused
        if not paused:
            self.entries += entries(part)
        return part

    def stream(self, parts: Iterable[Part], entries: Callable[[Part], int]) -> Iterator[Part]:
        """Likewise for each of `parts`, as it is made."""
        fetch = partial(next, iter(parts), None)
        while part := self.call(fetch, lambda part: entries(part) if part else 0):
            yield part


def metered(design: Design, meter: Meter) -> Design:
    """A copy of `design` that tells `meter` what it hands out. Copies of that do so too.

    It must not equal `design`, or it would find the defectives in the memo of a cached method.
    """
    return _metered(design.__class__)(**arguments_of(design), _meter=meter)


def arguments_of(design: Design) -> dict[str, Any]:
    """The keywords that would make a copy of `design`."""
    return {each.name: getattr(design, each.name) for each in fields(design) if each.init}


def _entries(columns: Columns) -> int:
    return len(columns.tests)


@cache
def _metered(kind: Any) -> Any:
    @dataclass(frozen=True, repr=False, eq=False)
    class Metered(kind):  # type: ignore[misc]
        # As an `InitVar` with a default, it is no field of the design, but `replace` hands it on.
        _meter: InitVar[Meter] = field(default=Meter(), kw_only=True)

        def __post_init__(self, *given: Any) -> None:
            *others, meter = given
            object.__setattr__(self, "_meter", meter)
            if hasattr(kind, "__post_init__"):
                super().__post_init__(*others)

        def columns(self, items: Items, *more: Any, **options: Any) -> Columns:
            return self._meter.call(partial(super().columns, items, *more, **options), _entries)

        def batches(self, *more: Any, **options: Any) -> Iterator[Columns]:
            return self._meter.stream(super().batches(*more, **options), _entries)

        def screen(self, outcomes: Outcomes, slack: int) -> Iterator[tuple[Any, Any, int]]:
            return self._meter.stream(super().screen(outcomes, slack), lambda part: part[2])

        def __copy__(self, *_: object) -> Any:
            return self.replace()

        __deepcopy__ = __copy__

        def __reduce__(self) -> tuple[Any, ...]:
            """Pickle can't import this class, so another process gets the plain design."""
            return partial(kind, **arguments_of(self)), ()

    Metered.__name__, Metered.__qualname__ = kind.__name__, kind.__qualname__
    return Metered
