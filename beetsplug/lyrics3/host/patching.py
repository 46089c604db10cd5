"""Wrap a name in another package, notice when it has moved, and take the wrapping off again."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce, wraps
from importlib import import_module
from typing import Any

from beets import ui

#: The error that `beet` prints in one line. Every supported release has it here.
UserError: type[Exception] = getattr(ui, "UserError", RuntimeError)
#: Any callable. A wrapper gets the wrapped one as its first argument.
Call = Callable[..., Any]
_undo: list[Callable[[], object]] = []


class MovedError(Exception):
    """A name that the plugin relies on is gone, or takes other arguments."""


def locate(place: str) -> tuple[object, str]:
    """The owner and the name of what `module:Class.name` or `module:name` stands for."""
    module, _, path = place.partition(":")
    *classes, name = path.split(".")
    try:
        return reduce(getattr, classes, import_module(module)), name
    except (ImportError, AttributeError):
        raise MovedError(place) from None


def require(owner: object, *names: str) -> list[Any]:
    """The attributes with these `names`. Raises MovedError if one is missing."""
    for name in names:
        if not hasattr(owner, name):
            raise MovedError(f"{getattr(owner, '__name__', type(owner).__name__)}.{name}")
    return [getattr(owner, name) for name in names]


def wrap(owner: object, name: str, around: Call, *parameters: str) -> None:
    """Put `around` in the place of a function, which must have these `parameters`."""
    (original,) = require(owner, name)
    code = getattr(inspect.unwrap(original), "__code__", None)
    takes_any = code and code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if code and not takes_any and not set(parameters) <= set(code.co_varnames):
        raise MovedError(original.__qualname__)

    @wraps(original)
    def wrapper(*args: object, **kwargs: object) -> object:
        return around(original, *args, **kwargs)

    replace(owner, name, wrapper)


@contextmanager
def wrapping(owner: object, name: str, around: Call) -> Iterator[None]:
    """`wrap` for the time of a block."""
    wrap(owner, name, around)
    undo = _undo.pop()
    try:
        yield
    finally:
        undo()


def replace(owner: object, name: str, value: object) -> None:
    own = vars(owner)
    if name in own:
        original = own[name]
        on_uninstall(lambda: setattr(owner, name, original))
    else:
        on_uninstall(lambda: delattr(owner, name))
    setattr(owner, name, value)


def arguments(function: Call, *args: object, **kwargs: object) -> dict[str, Any]:
    """A call's arguments by name, since releases differ in their number and order."""
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return bound.arguments


def on_uninstall(undo: Callable[[], object]) -> None:
    _undo.append(undo)


def uninstall() -> None:
    """Leave everything as it was found."""
    while _undo:
        _undo.pop()()
