"""What `--out` writes for each kind of handle."""

from ..report import folder
from .comparison import Comparison
from .event_study import EventStudy
from .result import Result

Handle = Result | Comparison | EventStudy


def files_of(handle: Handle) -> folder.Contents:
    if isinstance(handle, Result):
        return folder.result_files(handle._findings)
    if isinstance(handle, Comparison):
        return folder.comparison_files(handle._findings)
    return folder.event_files(handle._findings)
