"""The SIR filter of Laayouj and Jamouli 2015."""

from typing import ClassVar

from app.prognostics.parts.fade.exponential import Exponential
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.models import LaayoujExponential
from app.prognostics.parts.published.plain_filter import PlainFilter, resample
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned


class ExpPf(PaperMethod[FilterParams]):
    name = "exp_pf"
    description = "Particle filter on a single exponential; needs few readings (Laayouj 2015)."
    params_type = FilterParams
    published: ClassVar = {"particles": 2000}  # ours: the wide start needs them

    def compose(self, params: FilterParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return PlainFilter.of(LaayoujExponential(), resample, params)
        return ParticleFilter(Exponential(), bootstrap, params, learned)
