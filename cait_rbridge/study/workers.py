"""Run replicates on joblib's processes or on a Dask cluster, and yield each as it ends."""

from collections.abc import Generator, Sequence

import joblib

from ..base.errors import CaitError, InputError
from .replicate import Replicate, run_replicate
from .store import Row


def on_processes(
    tasks: Sequence[Replicate], n_jobs: int | None
) -> Generator[list[Row], None, None]:
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    yield from parallel(joblib.delayed(run_replicate)(task) for task in tasks)


def on_dask(tasks: Sequence[Replicate], address: str) -> Generator[list[Row], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise CaitError("Dask is not installed. Run: pip install distributed") from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        futures = [client.submit(run_replicate, task, pure=False) for task in tasks]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
