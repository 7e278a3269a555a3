"""Every method that a cohort or a cell can choose."""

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
