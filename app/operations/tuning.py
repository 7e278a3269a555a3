"""Interpreter settings that keep requests quick."""

import gc
import logging

# A batch makes many objects and almost no cycles, so frequent collections only stop every thread for nothing.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def tune_interpreter() -> None:
    """Call it once the app is built: what exists by then is never searched for garbage again."""
    # Our log lines name neither the source line, the thread nor the process, so none need be looked up.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    gc.freeze()
