"""The same sites on the workers of a Dask scheduler, which must see the same files."""

from collections.abc import Iterable, Iterator

from e2848nb.errors import InputError
from e2848nb.runner.job import Job, Outcome
from e2848nb.runner.resume import package_digest
from e2848nb.runner.worker import attempt

_CONNECT_S = 15
_FIRST_WORKER_S = 120


def run_on_cluster(work: Iterable[Job | Outcome], address: str) -> Iterator[Outcome]:
    """The scheduler gives a dead worker's site to another."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the folder of e2848nb, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"--scheduler: {address} has no workers. Start some.") from None
        jobs = {}
        for item in work:
            if isinstance(item, Outcome):
                yield item
            else:
                jobs[client.submit(attempt, item, package_digest(), pure=False)] = item
        for future in as_completed(list(jobs), loop=client.loop):
            job = jobs.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                outcome = Outcome(job, f"{job.origin}: the cluster could not run it ({cause}).")
            yield outcome
