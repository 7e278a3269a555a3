"""NN+PF, of Wu et al. 2019."""

from dataclasses import dataclass
from typing import ClassVar

from app.prognostics.method import parameter
from app.prognostics.parts.fade.network import Network
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.network import NetworkFilter, wu_network
from app.prognostics.parts.published.plain_filter import PlainUpdate, resample
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


@dataclass(frozen=True)
class NetworkParams(FilterParams):
    hidden_units: int = parameter(2, "Hidden units of the network.", ge=2, le=3)

    @property
    def state_names(self) -> tuple[str, ...]:
        return "b2", *(f"{name}_{unit + 1}" for unit in range(self.hidden_units) for name in ("IW", "b1", "LW"))

    def plain_filter(self, update: PlainUpdate, learned: Learned | None) -> NetworkFilter:
        return NetworkFilter.of(wu_network(self.hidden_units, learned, self.start), update, self)


class NnPf(PaperMethod[NetworkParams]):
    name = "nn_pf"
    description = "Bootstrap particle filter on a small tanh network, best started from sibling cells (Wu 2019)."
    params_type = NetworkParams
    published: ClassVar = {"particles": 100}

    def compose(self, params: NetworkParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return params.plain_filter(resample, learned)
        return ParticleFilter(Network(params.hidden_units), bootstrap, params, learned)
