"""``--help`` in sections, for the commands that take the experiment's many settings."""

from collections.abc import Collection, Mapping
from typing import Any

from typer.core import TyperCommand

from .._experiment.settings import IMPERFECTIONS, SETTINGS

_REST = "Other options"
_EXPERIMENT = {
    "The experiment": SETTINGS.keys() - set(IMPERFECTIONS),
    "Its imperfections": IMPERFECTIONS,
    "Or your own experiment": ("simulator", "parameter"),
}


def in_sections(more: Mapping[str, Collection[str]]) -> type[TyperCommand]:
    """List the settings first. An option goes into the first section that names it."""
    sections = {**_EXPERIMENT, **more}

    class Command(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            rows: dict[str, list[Any]] = {each: [] for each in ("Arguments", *sections, _REST)}
            for each in self.get_params(ctx):
                other = "Arguments" if each.param_type_name == "argument" else _REST
                title = next((t for t, names in sections.items() if each.name in names), other)
                rows[title].append(each.get_help_record(ctx))
            for title, records in rows.items():
                with formatter.section(title):
                    formatter.write_dl(records)

    return Command
