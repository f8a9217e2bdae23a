"""The commands that read stores."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from gtbench.cli import options
from gtbench.cli.output import print_results


def show(
    stores: options.Stores,
    form: options.Format = "table",
    provenance: Annotated[
        bool, typer.Option("--provenance", help="Add the code, versions, machine and command.")
    ] = False,
) -> None:
    """Print the results in one store, or in several merged."""
    from gtbench.results.store import read_stores

    print_results(read_stores(stores), form, provenance)


def report(
    context: typer.Context,
    stores: options.Stores,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure in this folder.")
    ] = None,
    figure_format: Annotated[
        Literal["pdf", "svg", "png"] | None,
        typer.Option(help="The format of the saved figures. Default: pdf."),
    ] = None,
    figure_width: Annotated[
        str | None,
        typer.Option(
            metavar="INCHES",
            help="The width of the saved figures, such as 3.4 for a journal. Default: 8.6.",
        ),
    ] = None,
    error: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="Keep rows that err more off Pareto fronts and out of fits. Default: 0.1.",
        ),
    ] = None,
) -> None:
    """Write one HTML page with a table and figures, which works offline."""
    from gtbench.errors import InputError
    from gtbench.report.figures import DEFAULT_LIMIT, DEFAULT_WIDTH, read_limit, read_width
    from gtbench.report.page import write_report
    from gtbench.results.store import read_stores

    for option, given in (("format", figure_format), ("width", figure_width)):
        if given is not None and not figures:
            raise InputError(f"--figure-{option} needs --figures DIR, the folder to save them in")
    written = write_report(
        read_stores(stores),
        output,
        command=shlex.join(["gtbench", *context.obj]),
        limit=DEFAULT_LIMIT if error is None else read_limit(error),
        folder=figures,
        form=figure_format or "pdf",
        width=DEFAULT_WIDTH if figure_width is None else read_width(figure_width),
    )
    for path in written:
        typer.echo(path)
