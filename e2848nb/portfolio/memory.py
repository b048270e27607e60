"""How many sites this machine's memory holds at once."""

from contextlib import suppress
from pathlib import Path

import psutil

from e2848nb.errors import InputError
from e2848nb.runner.job import Job

WORKER_BYTES = 600_000_000  # a worker and its kernel, with a small site
# Memory for each byte of data, where every column is used. Packed files hold more to the byte.
_PER_BYTE = 4
_PER_PACKED_BYTE = 25
_PACKED = (".gz", ".zip", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".pq")
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> int:
    """In bytes. In a container, psutil sees the whole host."""
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_bytes()))
    return min(limits)


def needed(job: Job) -> int:
    """In bytes, on top of its worker's."""
    with suppress(InputError, OSError):  # it is reported when that site runs
        return sum(
            path.stat().st_size
            * (_PER_PACKED_BYTE if path.suffix.lower() in _PACKED else _PER_BYTE)
            for path in job.files(job.check())
        )
    return 0
