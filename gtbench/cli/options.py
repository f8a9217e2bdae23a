"""The commands' options, made from their declarations in `gtbench.options`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from gtbench.options import CaseOptions, Option, flag_of, options_of

Command = TypeVar("Command", bound=Callable[..., None])


def option(flag: str, metavar: str, text: str, *short: str) -> Any:
    return typer.Option(flag, *short, metavar=metavar or None, help=text, show_default=False)


def taking(*groups: Any) -> Callable[[Command], Command]:
    """Give a command the options of `groups` in place of its `**given`. Unused ones are None."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        *own, given = signature.parameters.values()
        added = [
            inspect.Parameter(name, given.KEYWORD_ONLY, default=None, annotation=_hint(name, each))
            for name, each in options_of(*groups).items()
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        return command

    return decorate


def _hint(name: str, declared: Option) -> Any:
    kind: Any = list[str] if declared.repeats else declared.parse if declared.metavar else bool
    return Annotated[kind | None, option(flag_of(name, declared), declared.metavar, declared.help)]


_SPEC = "NAME[:key=value,...], or DESIGN+DECODER or SCHEME+DECODER with keys after either"
Scheme = Annotated[str, typer.Argument(metavar="SCHEME", help=f"{_SPEC}.")]
Schemes = Annotated[
    list[str], typer.Argument(metavar="SCHEME...", help=f"{_SPEC}; or one STUDY.toml.")
]
Stores = Annotated[list[Path], typer.Argument(metavar="STORE...", help="Files written by --out.")]
_PLUGINS = options_of(CaseOptions)["plugins"]
Plugins = Annotated[list[Path] | None, option(_PLUGINS.flag, _PLUGINS.metavar, _PLUGINS.help)]
Format = Annotated[
    Literal["table", "csv", "json", "latex"], typer.Option("--format", help="How to print rows.")
]
TableOrJson = Annotated[Literal["table", "json"], typer.Option("--format", help="How to print it.")]
