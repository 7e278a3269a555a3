"""NN+Bat-PF, of Wu et al. 2019."""

from dataclasses import dataclass
from typing import ClassVar

from app.prognostics.methods.nn_pf import NetworkParams, NnPf
from app.prognostics.parts.bats import Bats
from app.prognostics.parts.fade.network import Network
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.records import Learned


@dataclass(frozen=True)
class BatParams(Bats, NetworkParams):
    """Those of the bats and of the network."""


class NnBatPf(PaperMethod[BatParams]):
    name = "nn_bat_pf"
    description = "The nn_pf network, tracked by bat moves in place of resampling (Wu 2019)."
    params_type = BatParams
    published: ClassVar = {**NnPf.published, "bat_tolerance": 1.0}  # the tolerance is ours

    def compose(self, params: BatParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return params.plain_filter(params.update, learned)
        return ParticleFilter(Network(params.hidden_units), params.update, params, learned)
