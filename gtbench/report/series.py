"""Which rows share a legend entry, and the name, colour and marker of each entry."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from gtbench.errors import InputError
from gtbench.planning.specs import Part, split_scheme
from gtbench.report.palette import COLOURS
from gtbench.results.rows import COLUMNS, Row

MAX_LABEL = 36
# 8 colours and 11 markers have no common factor, so cycling through both gives 88 different pairs.
MARKERS = "os^DPvX*p<>"
_TUNED = re.compile(r"tuned for(?: (\S+) error)?")


@dataclass(frozen=True)
class Series:
    label: str
    colour: str
    marker: str
    tuned: bool = False


def series_of(rows: Sequence[Row]) -> list[Series]:
    """Each row's series: that of its spec or, if it was tuned, of its scheme and target error."""
    tuned = [_TUNED.match(row["note"]) for row in rows]
    several_targets = len({match[1] for match in tuned if match}) > 1
    keys = [
        (name_of(row["scheme"]), f" ({match[0] if several_targets else 'tuned'})")
        if match
        else (row["scheme"], "")
        for row, match in zip(rows, tuned, strict=True)
    ]
    distinct = list(dict.fromkeys(keys))
    short = _shorten([spec for spec, suffix in distinct if not suffix])
    labels = _numbered(
        [(_cut(spec) if suffix else short[spec]) + suffix for spec, suffix in distinct]
    )
    series = {
        key: Series(label, COLOURS[i % len(COLOURS)], MARKERS[i % len(MARKERS)], bool(key[1]))
        for i, (key, label) in enumerate(zip(distinct, labels, strict=True))
    }
    return [series[key] for key in keys]


def name_of(spec: str) -> str:
    return "+".join(part.name for part in _parts(spec))


def keys_of(spec: str) -> dict[str, str]:
    return {
        _key_name(part, key, spec): str(value)
        for part in _parts(spec)
        for key, value in part.keys.items()
    }


def without_keys(spec: str, names: Collection[str]) -> str:
    return "+".join(
        str(Part(p.name, {k: v for k, v in p.keys.items() if _key_name(p, k, spec) not in names}))
        for p in _parts(spec)
    )


def is_instance_of(spec: str, general: str) -> bool:
    """Whether `spec` is `general`, perhaps with more keys."""
    return name_of(spec) == name_of(general) and set(_keys(general)) <= set(_keys(spec))


def _key_name(part: Part, key: str, spec: str) -> str:
    """A key's name, after that of its part if the other part or a column has the same."""
    clash = key in COLUMNS or sum(key in each.keys for each in _parts(spec)) > 1
    return f"{part.name}.{key}" if clash else key


def _shorten(specs: Sequence[str]) -> dict[str, str]:
    """Where a scheme has a long spec, leave out the keys on which all its specs agree."""
    families = defaultdict[str, list[str]](list)
    for spec in specs:
        families[name_of(spec)].append(spec)
    short = {spec: spec for spec in specs}
    for name, family in families.items():
        if len(family) > 1 and max(map(len, family)) > MAX_LABEL:
            shared = set.intersection(*(set(_keys(spec)) for spec in family))
            for spec in family:
                own = [text for part, text in _keys(spec) if (part, text) not in shared]
                kept = ",".join(["…", *own] if shared else own)
                short[spec] = f"{name}:{kept}" if kept else name
    return {spec: _cut(label) for spec, label in short.items()}


@lru_cache(maxsize=4096)
def _parts(spec: str) -> list[Part]:
    try:
        return split_scheme(spec)
    except InputError:  # A user has renamed the scheme in a DataFrame.
        return [Part(spec, {})]


def _keys(spec: str) -> list[tuple[int, str]]:
    """Each `key=value`, with the number of the part that it belongs to."""
    parts = enumerate(_parts(spec))
    return [(i, f"{key}={value}") for i, part in parts for key, value in part.keys.items()]


def _cut(text: str) -> str:
    return text if len(text) <= MAX_LABEL else f"{text[: MAX_LABEL - 1]}…"


def _numbered(labels: Sequence[str]) -> list[str]:
    """Labels that were cut to the same text get a number each."""
    total, seen = Counter(labels), Counter[str]()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(f"{label} #{seen[label]}" if total[label] > 1 else label)
    return numbered
