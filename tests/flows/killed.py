"""A program that runs a cut-off and kills itself part of the way through one phase.

`python killed.py WORKSPACE PHASE CALL DELAY` dies DELAY seconds after the CALL-th function call
made during that phase. With CALL 0 it finishes, and prints how many calls each phase made.
"""

import json
import os
import signal
import sys
import threading
from collections import Counter

PHASES = {
    "ingest": "loading",
    "count": "counting",
    "store_result": "storing",
    "publish": "publishing",
}


def main(workspace, phase, fatal, delay):
    from creditflow.flows import run_cutoff
    from creditflow.tasks import __path__ as folders

    calls, inside = Counter(), threading.local()

    def watch(frame, event, _):
        if event not in ("call", "return") or not frame.f_code.co_filename.startswith(folders[0]):
            return
        now = getattr(inside, "phase", None)
        if event == "return":
            inside.phase = None if now and frame is now[1] else now
        elif now:
            calls[now[0]] += 1
            if (now[0], calls[now[0]]) == (phase, fatal):
                if delay:
                    # So that some deaths come inside DuckDB's own writes.
                    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()
                else:
                    os.kill(os.getpid(), signal.SIGKILL)
        elif frame.f_code.co_name in PHASES:
            inside.phase = PHASES[frame.f_code.co_name], frame

    threading.setprofile(watch)
    run_cutoff(workspace)
    print(json.dumps(calls))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
