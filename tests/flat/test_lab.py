"""The commands of docs/lab.md print what the page says."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/lab.md"


def untimed(text):
    """The words of each line, but for times and the rules whose length follows them."""
    return [line.split() for line in re.sub(r"[\d.]+ [num]?s\b|--+", "", text).splitlines()]


def test_the_page_shows_what_its_commands_print(gt):
    printed, shown = [], []
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text(), re.M | re.S):
        if language == "csv":
            Path("run.csv").write_text(text)
        elif language == "text":
            shown.append(untimed(text))
        else:
            for line in text.replace("\\\n", " ").splitlines():
                command = line.removeprefix("gtbench ")
                answer = gt(f"{command} --jobs 1" if command.startswith("run ") else command)
                assert answer.status == 0, answer.err
                printed += [untimed(answer.out)] if answer.out else []
    assert len(shown) == 4
    assert printed == shown
