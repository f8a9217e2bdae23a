"""The text that names a scheme or a channel: `NAME[:key=value,...]` and `DESIGN+DECODER`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gtbench.discovery.guard import guarded
from gtbench.discovery.registry import Registry
from gtbench.errors import InputError
from gtbench.model.channel import Channel
from gtbench.model.parameters import parameters_of, read_values, values_of

# A plus sign joins a design and a decoder, unless it is in an exponent such as 1e+3.
_JOIN = re.compile(r"(?<![0-9.][eE])\+|\+(?![0-9])")


@dataclass(frozen=True)
class Part:
    """A name with its keys."""

    name: str
    keys: Mapping[str, object]

    def __str__(self) -> str:
        keys = ",".join(f"{key}={spell(value)}" for key, value in self.keys.items())
        return f"{self.name}:{keys}" if keys else self.name


def spell(value: object) -> str:
    """A value as a spec writes it, so that it reads back the same."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def split_scheme(spec: str) -> list[Part]:
    """One part for a named scheme, or two for a design and a decoder."""
    texts = _JOIN.split(spec)
    if len(texts) > 2:
        raise InputError(
            f"{spec!r} has too many parts; join only one decoder to a design or scheme"
        )
    return [split_part(text) for text in texts]


def split_part(text: str, positions: tuple[str, ...] = ()) -> Part:
    """Read `NAME[:key=value,...]`. Values without a key take theirs from `positions`."""
    name, _, rest = text.partition(":")
    keys: dict[str, object] = {}
    for index, item in enumerate(rest.split(",") if rest.strip() else []):
        key, equals, value = (piece.strip() for piece in item.partition("="))
        if not equals:
            if index >= len(positions):
                takes = f"at most {len(positions)} value(s)" if positions else "only key=value"
                raise InputError(f"{item!r} in {text!r} has no key; {name} takes {takes}")
            key, value = positions[index], key
        if key in keys:
            raise InputError(f"key {key!r} is given twice in {text!r}")
        keys[key] = value
    return Part(name.strip(), keys)


def require_keys(component: Any, values: Mapping[str, object]) -> None:
    """Refuse `values` that lack a key with no default."""
    for key, declared in parameters_of(component).items():
        if declared.required and key not in values:
            raise InputError(f"{component.name} needs a value for {key!r}: {declared.doc}")


def read_channel(spec: str, registry: Registry) -> Channel:
    """The channel that `spec` names, such as `bac:0.05,0.01`."""
    component = registry.find("channel", spec.partition(":")[0].strip()).component
    declared = parameters_of(component)
    part = split_part(spec, tuple(declared))
    values = read_values(declared, part.keys, f"channel {part.name!r}")
    require_keys(component, values)
    with guarded(f"channel {part.name!r} can't be set up", component):
        return component(**values)


def spell_channel(channel: Channel) -> str:
    """The one spelling of a channel that results carry."""
    values = values_of(channel)
    if None in values.values():
        return str(Part(channel.name, {k: v for k, v in values.items() if v is not None}))
    return f"{channel.name}:{','.join(map(spell, values.values()))}" if values else channel.name
