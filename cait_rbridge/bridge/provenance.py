"""The versions that an analysis ran on."""

import platform
from functools import cache
from importlib.metadata import version

from . import session


@cache
def _found() -> dict[str, str]:
    r, rpart = session.call("versions")
    python = {name: version(name) for name in ("cait-rbridge", "numpy", "scipy", "pandas", "rpy2")}
    return python | {"Python": platform.python_version(), "R": r, "rpart": rpart}


def versions() -> dict[str, str]:
    return dict(_found())
