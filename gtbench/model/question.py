"""What a run asks of a scheme, beyond the exact set among at most K."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """Each field is the option and the column of that name. The defaults ask the usual question."""

    known: bool = False
    prevalence: float | None = None
    allow_missed: int = 0
    allow_wrong: int = 0
    retest: bool = False

    @property
    def exact(self) -> bool:
        """Whether the decoder's own answer must be the exact set."""
        return not (self.allow_missed or self.allow_wrong or self.retest)

    def __str__(self) -> str:
        """In words, and empty for the usual question."""
        words = [
            self.prevalence and f"prevalence {100 * self.prevalence:.10g}%",
            self.known and "count known",
            self.allow_missed and f"{self.allow_missed:,} missed allowed",
            self.allow_wrong and f"{self.allow_wrong:,} wrong allowed",
            self.retest and "retested",
        ]
        return ", ".join(word for word in words if word)


USUAL = Question()
