"""NN+PF, of Wu et al. 2019."""

from dataclasses import dataclass

from app.prognostics.method import parameter
from app.prognostics.parts.fade.network import Network
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class NetworkParams(FilterParams):
    hidden_units: int = parameter(2, "Hidden units of the network.", ge=2, le=3)


class NnPf(PaperMethod[NetworkParams]):
    name = "nn_pf"
    description = "Bootstrap particle filter on a small tanh network, best started from sibling cells (Wu 2019)."
    params_type = NetworkParams

    def compose(self, params: NetworkParams, learned: Learned | None) -> Predictor:
        return ParticleFilter(Network(params.hidden_units), bootstrap, params, learned)
