"""Caching of methods, for as long as their object lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def memoised(method: Method) -> Method:
    """Like functools.cache, which would keep every object alive for ever."""
    store = f"_memo_{method.__name__}"

    @wraps(method)
    def cached(self: Any, *arguments: Any) -> Any:
        results = self.__dict__.setdefault(store, {})
        if arguments not in results:
            results[arguments] = method(self, *arguments)
        return results[arguments]

    return cast(Method, cached)
