"""`Settings`, `Result`, and the one place where settings become steps."""

from ..base.moved import old_names

__getattr__ = old_names(__name__)
