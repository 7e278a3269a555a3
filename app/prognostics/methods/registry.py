"""Every method that a cohort or a cell can choose."""

from typing import Any

from app.prognostics.method import Method
from app.prognostics.methods.auto import Auto

_ALL: list[Method[Any]] = [
    Auto(),
]
METHODS = {method.name: method for method in _ALL}
