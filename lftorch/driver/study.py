"""What a higher layer may do before and after each point is solved."""

from collections.abc import Callable
from typing import NamedTuple

from lftorch.job import Job
from lftorch.results.precision import Precision
from lftorch.results.spectrum import Spectrum


class Study(NamedTuple):
    """Two steps, between which a method solves one point.

    Attributes:
        to_solve: from a job and the name of the method, the job that the method gets. It may have more levels.
        answered: from the job as it was asked, the solved spectrum and the precision, the spectrum to report.
    """

    to_solve: Callable[[Job, str], Job]
    answered: Callable[[Job, Spectrum, Precision | None], Spectrum]
