"""Pieces of a long loop that is compiled whole for small states, and run by Python for large ones.

Only Python can share work among threads safely, and its overhead is nothing beside a large state.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ..._base import on_every_thread
from .jit import inlined_as, kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def piece(function: _Function) -> _Function:
    """Inline a function into the kernels that call it, and compile it alone if Python calls it."""
    compiled = kernel(function)

    @functools.wraps(function)
    def from_python(*arguments: Any) -> Any:
        return compiled(*arguments)

    inlined_as(from_python, function)
    return cast(_Function, from_python)


def threaded_piece(function: _Function) -> _Function:
    """Like `piece`, for a function that does one ``share`` of so many ``shares`` of its work.

    Callers ask for share 0 of 1. If the caller is Python, each allowed thread takes a part.
    """
    compiled = kernel(function)

    @functools.wraps(function)
    def from_python(_share: int, _shares: int, *arguments: Any) -> None:
        on_every_thread(lambda share, shares: compiled(share, shares, *arguments))

    inlined_as(from_python, function)
    return cast(_Function, from_python)
