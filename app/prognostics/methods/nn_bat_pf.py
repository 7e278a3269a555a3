"""NN+Bat-PF, of Wu et al. 2019."""

from app.prognostics.methods.nn_pf import NetworkParams
from app.prognostics.parts.fade.network import Network
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.updates import bat
from app.prognostics.records import Learned


class NnBatPf(PaperMethod[NetworkParams]):
    name = "nn_bat_pf"
    description = "The nn_pf network, tracked by bat moves in place of resampling (Wu 2019)."
    params_type = NetworkParams

    def compose(self, params: NetworkParams, learned: Learned | None) -> Predictor:
        return ParticleFilter(Network(params.hidden_units), bat, params, learned)
