"""One thread for the mask's linear algebra, so that the same input gives the same words.

BLAS adds in another order for each count of threads. That moves only the last bit of a sum, but
the search follows it to other codes.
"""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def one_thread() -> Iterator[None]:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be there to be limited
    from threadpoolctl import threadpool_limits

    with threadpool_limits(limits=1, user_api="blas"):
        yield
