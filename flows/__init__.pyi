from .launch import PublishedRun as PublishedRun
from .launch import find_run as find_run
from .launch import run_cutoff as run_cutoff
