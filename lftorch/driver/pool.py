"""The threads that sample and analyse."""

from concurrent.futures import ThreadPoolExecutor

import torch


def serial_pool(threads: int) -> ThreadPoolExecutor:
    """Return a pool for use within ``serial_libraries``, each of whose threads is serial from its first operation.

    PyTorch passes its setting on to a new thread only lazily. A product that comes before that would be shared out and
    round differently, so that a resumed run would not be bit for bit the uninterrupted one.
    """
    return ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,))
