"""Where a command's results go, and how its work is run. None of this changes the results."""

from dataclasses import dataclass
from pathlib import Path

from netsim.parallel.tasks import Pool
from netsim.simulate.execute import Progress
from netsim.store.output import own_folder


@dataclass(frozen=True)
class RunOptions:
    """If ``may_move``, the user has named no folder, and other work in the usual one is left alone."""

    folder: Path
    pool: Pool
    progress: Progress = lambda share: None
    report: bool = True
    figures: bool = True
    force: bool = False
    may_move: bool = False

    def folder_for(self, fingerprint: str) -> Path:
        return own_folder(self.folder, fingerprint) if self.may_move and not self.force else self.folder
