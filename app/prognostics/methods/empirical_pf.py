"""The plain filter that Liu et al. 2014 compare with."""

from app.prognostics.parts.fade.empirical import Empirical
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


class EmpiricalPf(PaperMethod[FilterParams]):
    name = "empirical_pf"
    description = "Bootstrap particle filter on a steady decay plus what rests give back (Liu 2014)."
    params_type = FilterParams

    def compose(self, params: FilterParams, learned: Learned | None) -> Predictor:
        return ParticleFilter(Empirical(), bootstrap, params, learned)
