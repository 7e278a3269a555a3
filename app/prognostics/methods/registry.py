"""Every method that a cohort or a cell can choose."""

from collections.abc import Mapping
from typing import Any

from app.prognostics.method import Method
from app.prognostics.methods.ar import Ar
from app.prognostics.methods.ar_rpf import ArRpf
from app.prognostics.methods.arima import ArimaMethod
from app.prognostics.methods.auto import Auto
from app.prognostics.methods.empirical_pf import EmpiricalPf
from app.prognostics.methods.exp_pf import ExpPf
from app.prognostics.methods.nd_ar import NdAr
from app.prognostics.methods.nd_ar_rpf import NdArRpf
from app.prognostics.methods.nn_bat_pf import NnBatPf
from app.prognostics.methods.nn_pf import NnPf
from app.prognostics.methods.pf import Pf
from app.prognostics.methods.pf_ar import PfAr
from app.prognostics.parts.paper_method import PaperMethod

_ALL: list[Method[Any]] = [
    Auto(),
    Pf(),
    PfAr(),
    NnPf(),
    NnBatPf(),
    Ar(),
    NdAr(),
    EmpiricalPf(),
    ArRpf(),
    NdArRpf(),
    ExpPf(),
    ArimaMethod(),
]
METHODS = {method.name: method for method in _ALL}


def published_defaults(method: Method[Any]) -> dict[str, Any] | None:
    """The defaults that `as_published` changes. None for a method that is from no paper."""
    return method.published_defaults() if isinstance(method, PaperMethod) else None


def with_defaults(method: Method[Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The chosen parameters, and with `as_published` the paper's values for the rest."""
    return {**(published_defaults(method) or {}), **chosen} if chosen.get("as_published") is True else dict(chosen)
