"""The executor that `--scheduler` names."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from qbp.errors import OptionError, QbpError
from qbp.extras import import_extra


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """A Dask scheduler's. Dask itself runs a job again when its worker dies."""
    if address is None:
        yield None
        return
    dask = import_extra("distributed", "cluster", "A Dask scheduler")
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise OptionError(f"No Dask scheduler answers at {address}: {cause}.") from cause
    with client:
        try:
            yield client.get_executor(pure=False)
        except dask.KilledWorker as cause:
            raise QbpError("One job killed several of the cluster's workers in turn.") from cause
