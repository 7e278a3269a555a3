"""The plain filter that Liu et al. 2014 compare with."""

from dataclasses import dataclass, replace

from app.prognostics.method import parameter
from app.prognostics.parts.fade.empirical import Empirical
from app.prognostics.parts.paper_method import PaperMethod
from app.prognostics.parts.particle_filter import FilterParams, ParticleFilter
from app.prognostics.parts.predictor import Predictor
from app.prognostics.parts.published.models import LiuEmpirical
from app.prognostics.parts.published.plain_filter import PlainFilter, PlainUpdate, resample
from app.prognostics.parts.updates import bootstrap
from app.prognostics.records import Learned

_HELD = "Null estimates it. Needs as_published."


@dataclass(frozen=True)
class EmpiricalParams(FilterParams):
    eta: float | None = parameter(None, f"The share of capacity kept at each step. {_HELD}", ge=0.5, le=1)
    beta1: float | None = parameter(None, f"The most that a rest gives back, as a share of rated. {_HELD}", ge=0, le=1)
    beta2: float | None = parameter(None, f"The rest, in hours, that gives back 37 % of it. {_HELD}", ge=0.01, le=1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_as_published(*self.state_names)

    @property
    def state_names(self) -> tuple[str, ...]:
        return "eta", "beta1", "beta2"

    @property
    def walk_names(self) -> tuple[str, ...]:
        return "capacity", *self.state_names

    def plain_filter(self, update: PlainUpdate) -> PlainFilter:
        free = PlainFilter.of(LiuEmpirical(), update, self)
        start, start_sd, walk_sd = list(free.model.start), list(LiuEmpirical.start_sd), list(free.model.walk_sd)
        for index, held in enumerate((self.eta, self.beta1, self.beta2)):
            if held is not None:
                start[index], start_sd[index], walk_sd[1 + index] = held, 0, 0
        return replace(free, model=LiuEmpirical((*start,), (*walk_sd,), free.model.measurement_sd, (*start_sd,)))


class EmpiricalPf(PaperMethod[EmpiricalParams]):
    name = "empirical_pf"
    description = "Bootstrap particle filter on a steady decay plus what rests give back (Liu 2014)."
    params_type = EmpiricalParams

    def compose(self, params: EmpiricalParams, learned: Learned | None) -> Predictor:
        if params.as_published:
            return params.plain_filter(resample)
        return ParticleFilter(Empirical(), bootstrap, params, learned)
