"""The slow imports of a run, which the kernel and its parent make at the same time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

# New objects between two garbage collections. By default, Python would search the many objects of
# our libraries' modules again and again.
GC_THRESHOLD = 200_000


@contextmanager
def loading_jupyter() -> Iterator[None]:
    """Import papermill and nbconvert on a thread, while the block waits for the kernel.

    The thread also gives them an empty stack. At some depths CPython maps and unmaps memory for
    every call, and a grammar that nbformat's validator compiles then takes three times as long.
    """

    def load() -> None:
        import_module("nbformat")
        import_module("e2848nb.runner.engine")
        import_module("e2848nb.runner.report").warm_up()

    with ThreadPoolExecutor(1) as thread:
        loaded = thread.submit(load)
        yield
        loaded.result()


def preload(capacity: bool) -> None:
    """What a kernel imports and sets before its first notebook."""
    names = ["runner.shell", "site.summary", "display.data", "display.provenance"]
    if capacity:
        names += ["site.capacity_parts", "site.audit", "display.capacity.review"]
    for name in names:
        import_module(f"e2848nb.{name}")
    # Our text is mostly the names of columns, which Arrow is slow to look up one at a time.
    import_module("pandas").set_option("mode.string_storage", "python")
