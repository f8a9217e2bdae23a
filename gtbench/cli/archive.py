"""`python -m gtbench.cli.archive`, which `make archive` runs. It edits a clone's files."""

from typing import Annotated

import typer

from gtbench.cli import rank
from gtbench.cli.output import complain
from gtbench.errors import InputError, PluginError


def main(
    schemes: Annotated[list[str] | None, typer.Argument(help="Default: all.")] = None,
    size: rank.Sizes = None,
    channel: rank.Channels = None,
    jobs: rank.Jobs = None,
) -> None:
    """Tune schemes on the suite, and write the results into the archive, README and docs."""
    from gtbench.leaderboard.archive import ARCHIVE, read_archive
    from gtbench.leaderboard.pages import refresh_pages
    from gtbench.leaderboard.rebuild import rebuild

    try:
        for entries in rebuild(schemes or [], size, channel, jobs):
            first, needed = entries[0], (each.needed or "-" for each in entries)
            print(first.size, first.channel, first.scheme, *needed, flush=True)
        refresh_pages(read_archive(), ARCHIVE.parents[2])
    except (InputError, PluginError) as error:
        complain(str(error))
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


if __name__ == "__main__":
    typer.run(main)
