"""`C' = eta C + beta1 exp(-beta2 / rest)` (Liu 2014, eq. 15).

With even rests, readings cannot tell `eta` from `beta1`. So a particle holds the net decay under the cell's usual
rests, from which `eta` follows, and a reading moves by what its own rest gives beyond the usual.
"""

import numpy as np

from app.prognostics.parts.fade.exponential import CAPACITY, DECAY, Exponential
from app.prognostics.parts.fade.model import Stride
from app.prognostics.records import Floats

LOG_GAIN, LOG_REST_SCALE, USUAL_EFFECT = 2, 3, 4  # log beta1, log beta2, and the mean of exp(-beta2 / rest)

# Centres of the prior, each good to a factor of e: NASA's cells regain 1 to 7 % after rests of a day or more.
GAIN = 0.02
REST_SCALE_HOURS = 20.0


class Empirical(Exponential):
    cold_start = (1.0, 0.0, float(np.log(GAIN)), float(np.log(REST_SCALE_HOURS)), 0.0)
    rates = (DECAY,)

    def scatter(self, particles: Floats, normal: Floats) -> None:
        particles[:, LOG_GAIN:USUAL_EFFECT] += normal[:, LOG_GAIN:USUAL_EFFECT]

    def walk(self, particles: Floats, stride: Stride, normal: Floats) -> None:
        super().walk(particles, stride, normal)
        betas = particles[:, LOG_GAIN:USUAL_EFFECT] + stride.shape_sd[..., None] * normal[:, LOG_GAIN:USUAL_EFFECT]
        particles[:, LOG_GAIN] = np.minimum(betas[:, 0], 0)
        particles[:, LOG_REST_SCALE] = np.minimum(betas[:, 1], 20)

    def rest(self, particles: Floats, rest_hours: Floats, readings: Floats) -> None:
        known = ~np.isnan(rest_hours)
        effect = np.exp(-np.exp(particles[:, LOG_REST_SCALE]) / np.fmax(rest_hours, 1e-3))
        # A rest of unknown length counts as a usual one.
        particles[:, USUAL_EFFECT] += known * (effect - particles[:, USUAL_EFFECT]) / readings
        particles[:, CAPACITY] += known * np.exp(particles[:, LOG_GAIN]) * (effect - particles[:, USUAL_EFFECT])
