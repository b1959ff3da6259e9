"""Series that are exactly straight lines. No likelihood has a maximum for them, so they are just continued."""

import numpy as np

from jaxfi.estimation.modes.starts import typical_vector
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.samples.preparation import Job
from jaxfi.fitting.samples.screening import CONSTANT
from jaxfi.parts.variance.garch import GARCH


def fill_exact_lines(job: Job, rows: np.ndarray, fits: PanelFit) -> np.ndarray:
    """Give those of `rows` whose first differences are constant a drift, with shocks the size of rounding."""
    spec = job.spec
    lines = (fits.failure == CONSTANT.format(" after differencing")) & (fits.diff + spec.lost(0) == 1)
    lines &= (
        spec.mean.trend_terms == 1
        and isinstance(spec.variance, GARCH)
        and spec.family.is_plain
        and not (spec.variance_names or spec.mean.curve)
    )
    for place in np.flatnonzero(lines):
        (y,) = job.panel.series(rows[[place]])
        vector = typical_vector(spec)
        vector[0], vector[spec.d_index] = (y[-1] - y[0]) / (len(y) - 1), 1
        vector[spec.scale_index] = np.spacing(np.abs(y[[0, -1]]).max()) ** 2
        fixed = job.settings.fixed[rows[place]]
        fits.vector[place], fits.cov[place] = np.where(np.isnan(fixed), vector, fixed), 0
        variance = fits.vector[place, spec.scale_index]
        fits.loglik[place] = -fits.nobs[place] * np.log(2 * np.pi * variance) / 2
        fits.boundary[place, spec.scale_index], fits.converged[place] = True, True
        fits.failure[place], fits.estimated[place] = "", np.isnan(fixed).sum()
    return lines
