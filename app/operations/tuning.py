"""Interpreter settings that keep requests quick, also while the same process works through an import."""

import gc
import logging
import sys

# A read changes thread some twenty times, and beside busy work waits this long each time. Python's own is 5 ms.
THREAD_TURN_SECONDS = 0.0005
# A batch makes many objects and almost no cycles, so frequent collections only stop every thread for nothing.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def tune_interpreter() -> None:
    """Call it once the app is built: what exists by then is never searched for garbage again."""
    sys.setswitchinterval(THREAD_TURN_SECONDS)
    # Our log lines name neither the source line, the thread nor the process, so none need be looked up.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    gc.freeze()
