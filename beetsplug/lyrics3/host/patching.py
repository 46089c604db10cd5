"""Wrap a name in another package, notice when it has moved, and take the wrapping off again."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from typing import Any

from beets import ui

#: The error that `beet` prints in one line. Every supported release has it here.
UserError: type[Exception] = getattr(ui, "UserError", RuntimeError)
#: Any callable. A wrapper gets the wrapped one as its first argument.
Call = Callable[..., Any]
#: The steps that take the patches off again, in the order in which the patches were made.
_undo: list[Callable[[], object]] = []


class MovedError(Exception):
    """A name that the plugin relies on is gone, or takes other arguments."""


def locate(place: str) -> tuple[object, str]:
    """Split `module:Class.name` or `module:name` into the class or module, and the last name.

    The module is imported. Raise MovedError if the module or the class is missing.

    >>> locate("pathlib:Path.exists")[1]
    'exists'
    """
    module, _, path = place.partition(":")
    *classes, name = path.split(".")
    try:
        owner: object = import_module(module)
        for class_name in classes:
            owner = getattr(owner, class_name)
    except (ImportError, AttributeError):
        raise MovedError(place) from None
    return owner, name


def require(owner: object, *names: str) -> list[Any]:
    """Return the attributes with these `names`. Raise MovedError if any is missing."""
    for name in names:
        if not hasattr(owner, name):
            owner_name = getattr(owner, "__name__", type(owner).__name__)
            raise MovedError(f"{owner_name}.{name}")
    return [getattr(owner, name) for name in names]


def wrap(owner: object, name: str, around: Call, *parameters: str) -> None:
    """Replace the function `name` of a module, a class or an object with a call of `around`.

    `around` gets the original function, and then the arguments of the call. Raise MovedError if the
    function is missing, or lacks any of the named `parameters`.
    """
    (original,) = require(owner, name)
    if not _accepts(original, parameters):
        raise MovedError(original.__qualname__)

    @wraps(original)
    def wrapper(*args: object, **kwargs: object) -> object:
        return around(original, *args, **kwargs)

    replace(owner, name, wrapper)


def _accepts(function: Call, parameters: tuple[str, ...]) -> bool:
    """Tell whether a function has these parameters. If that cannot be known, assume that it has."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    if not code or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        return True
    # `co_varnames` starts with the parameters, and goes on with the local variables.
    accepted = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return set(parameters) <= set(accepted)


@contextmanager
def wrapping(owner: object, name: str, around: Call) -> Iterator[None]:
    """Wrap a function as `wrap` does, but only until the end of a `with` block."""
    wrap(owner, name, around)
    undo = _undo.pop()
    try:
        yield
    finally:
        undo()


def replace(owner: object, name: str, value: object) -> None:
    """Set an attribute of a module, a class or an object until `uninstall` is called."""
    own_attributes = vars(owner)
    if name in own_attributes:
        original = own_attributes[name]
        on_uninstall(lambda: setattr(owner, name, original))
    else:
        on_uninstall(lambda: delattr(owner, name))
    setattr(owner, name, value)


def arguments(function: Call, *args: object, **kwargs: object) -> dict[str, Any]:
    """Return the arguments that `function(*args, **kwargs)` would get, by name and with defaults.

    A wrapper needs this where releases of beets differ in the number and order of the parameters.
    """
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return bound.arguments


def on_uninstall(undo: Callable[[], object]) -> None:
    """Have `uninstall` call this function."""
    _undo.append(undo)


def uninstall() -> None:
    """Take all patches off again, the latest first."""
    while _undo:
        undo = _undo.pop()
        undo()
