"""What a run is asked for, checked."""

from pathlib import Path
from typing import Any, NamedTuple, Self

from .._base import checks
from .._scan.definition import Scan
from .._scan.shards import Shard
from .._store import copying, disk, layout
from .._store.resume import Start, find_start
from .backlog import backlog


class Request(NamedTuple):
    scan: Scan
    target: Path | None
    overwrite: bool
    extend: bool
    shard: Shard | None

    @classmethod
    def of(
        cls, scan: Any, path: Any, overwrite: Any = False, extend: Any = False, shard: Any = None
    ) -> Self:
        if not isinstance(scan, Scan):
            raise ValueError(
                f"run needs a Scan, not {scan!r}. Make one with Scan(...) or study(...)."
            )
        overwrite, extend = checks.flag("overwrite", overwrite), checks.flag("extend", extend)
        if extend and overwrite:
            raise ValueError(
                "extend keeps the file's cells, and overwrite discards them. Give one."
            )
        if extend and shard is not None:
            raise ValueError(
                "A shard cannot be extended, since the shares would change. Run the new values as "
                "shards of their own, and merge those with the old file."
            )
        layout.file_size(scan)
        share = None if shard is None else Shard.of(shard)
        return cls(scan, disk.as_target(path), overwrite, extend, share)

    def start(self) -> Start:
        start = find_start(self.scan, self.target, self.overwrite, self.extend)
        if self.extend:
            layout.file_size(start.scan)
        return start

    def is_met(self) -> bool:
        """Whether the file lacks nothing. It need not be writable then."""
        start = self.start()
        if not start.in_place:
            return False
        held, _ = copying.survey(start.scan, start.sources)
        return not backlog(start.scan, held, self.shard).jobs
