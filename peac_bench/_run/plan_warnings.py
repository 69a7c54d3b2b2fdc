"""What the user must know before a run changes a file."""

from pathlib import Path

from .._base.slips import warn_of_suffix
from .._base.warn import warn
from .._files.output import OVERWRITE
from .._scan.function_changes import KEEP_CELLS, Comparison, Likeness, warn_of_outdated
from .._scan.scan import is_stated
from .._store.carry_over import how_to_extend
from .._store.earlier_files import earlier_name
from .._store.provenance import revised
from .missing_cells import Plan, beside


def warn_of_plan(plan: Plan) -> None:
    warn_of_outdated(plan.scan)
    if not plan.target:
        return
    warn_of_suffix(plan.target)
    if defaults := [text for key, text in plan.added.items() if not is_stated(plan.asked, key)]:
        warn(
            f"A setting that is not given has its default, so this adds to {plan.target}: "
            f"{'; '.join(defaults)}. To take such settings from the file, use "
            f"{how_to_extend(plan.target)}."
        )
    unexplained = set(plan.discarded)
    for header in plan.sources:
        losses = revised(header, plan.revisions)
        for sentence in losses:
            warn(f"{sentence} All its cells are computed again, and {_kept(header.path)}.")
        for label, change in plan.changes[header.path].items():
            warn(_about_function(header.path, label, change))
        if losses or header.edited:
            unexplained.discard(header.path)
    for path in unexplained:
        warn(f"{path} is left from another run, which did not finish. Now {_kept(path)}.")
    if plan.path == plan.target and (left := beside(plan.target)).exists():
        warn(
            f"{left} is left from a run that did not finish. The command that began it goes on "
            "from there. If you do not need its cells, delete it."
        )


def _kept(path: Path) -> str:
    return f"the earlier file is kept as {earlier_name(path)}"


def _about_function(path: Path, label: str, change: Comparison) -> str:
    since = f"Since {path} was written, {label}"
    if change.likeness is Likeness.EDITED:
        return (
            f"{since} has changed: {change.evidence}. Its cells are computed again, and "
            f"{_kept(path)}. If your edit changes no result, stop and give {KEEP_CELLS}."
        )
    if change.likeness is Likeness.VOUCHED:
        return (
            f"{since} may have changed: {change.evidence}. So its cells are kept, and the file "
            "records that it may mix two versions."
        )
    return (
        f"Cannot tell whether {label} has changed since {path} was written: {change.evidence}. No "
        "trial shows a change, so its cells are kept. If you have changed what it computes, start "
        f"afresh with {OVERWRITE}. If not, {KEEP_CELLS} ends this warning."
    )
