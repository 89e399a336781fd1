"""The public function that reruns a paper."""

import os
from pathlib import Path
from typing import Unpack

import chainhedge
from chainhedge.core.options import OptionArguments
from chainhedge.experiments.papers import reproduction
from chainhedge.files.journal import Journal
from chainhedge.results import Study


def reproduce(
    paper: str,
    *,
    effort: str = "default",
    resume: str | os.PathLike[str] | None = None,
    **options: Unpack[OptionArguments],
) -> Study:
    """Run a paper's studies on fresh draws, and set the results beside the published ones.

    The table `headline` compares the main figures, and `trends` says which of the paper's claims
    hold. Ctrl-C gives the studies that were finished.

    Args:
        paper: `portfolio`, `resilience`, `network` or `green-routing`.
        effort: `quick` takes under a minute, `default` a few minutes, and `full` has the paper's
            own grids and may take hours.
        resume: A folder that keeps each finished solve, so that none is made twice.
        **options: As for `solve`. The draws count up from `seed`. A gap or a limit replaces the
            effort's own in every call that the studies make, and `workers` is 1 by default.
    """
    journal = Journal(None if resume is None else Path(resume))
    # The studies lie below the public functions, so they are handed the package that has them.
    return Study.of(reproduction.reproduce(paper, effort, chainhedge, journal, options))
