"""Bring the archive up to date.

Each result is saved as it comes, with a digest of its code, and is skipped while that code stays
the same. So a rebuild can be stopped, and run again.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

from gtbench.campaign import open_runner
from gtbench.discovery.registry import Registry, load_registry
from gtbench.errors import InputError, PluginError
from gtbench.leaderboard.archive import ARCHIVE, Entry, add_to_archive, read_archive
from gtbench.leaderboard.entering import channels_for, enter, plan_entrant
from gtbench.leaderboard.suite import SIZES, read_channels, read_sizes
from gtbench.planning.pairing import read_pairing


def line_up(archived: list[Entry], registry: Registry) -> Iterator[tuple[str, str, str]]:
    """Size, channel and spec: each built-in scheme where it suits, and what else is archived."""
    built_in = [entry.name for entry in registry if entry.kind == "scheme" and entry.built_in]
    for size, spec in product(SIZES, built_in):
        yield from ((size, channel, spec) for channel in channels_for(spec, registry))
    for each in archived:
        with suppress(InputError):  # Its plugin is not installed, so its entries stay as they are.
            read_pairing(each.scheme, registry)
            yield each.size, each.channel, each.scheme


def rebuild(
    schemes: list[str], size: object, channel: object, jobs: object = None, path: Path = ARCHIVE
) -> Iterator[list[Entry]]:
    """Enter `schemes`, or all, where their entries are missing or stale. Yields what it saves."""
    registry, archived = load_registry([]), read_archive(path)
    sizes, channels = read_sizes(size), read_channels(channel)
    wanted = [
        (name, noise, spec)
        for name, spec in product(sizes, schemes)
        for noise in (channels if channel else channels_for(spec, registry))
    ] or [each for each in line_up(archived, registry) if each[0] in sizes and each[1] in channels]
    done = {(each.size, each.channel, each.scheme, each.code) for each in archived}
    with open_runner(jobs) as runner:
        for name, noise, spec in dict.fromkeys(wanted):
            entrant = plan_entrant(spec, name, noise, registry)
            if (name, noise, spec, entrant.code) not in done:
                entries = enter(entrant, registry, runner)
                if entries[0].failed:
                    raise PluginError(f"{spec} {entries[0].note}")
                add_to_archive(entries, path)
                yield entries
