import tracemalloc


def peak_bytes(work):
    """The least of three runs, since tracing also counts other threads and the interpreter's own tables growing."""
    peaks = []
    for _ in range(3):
        tracemalloc.start()
        try:
            work()
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    return min(peaks)
