"""What the parametric bootstrap of a fit returns."""

import dataclasses

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_share
from jaxfi.messages import for_console


@dataclasses.dataclass(frozen=True, eq=False)
class BootstrapResult:
    """Estimates from series simulated with the fitted model.

    Attributes:
        params: The original estimates.
        draws: The estimates from each replication that converged.
        failures: How many did not.
    """

    params: pd.Series
    draws: pd.DataFrame
    failures: int

    @property
    def bse(self) -> pd.Series:
        """The draws' standard deviations."""
        return self.draws.std()

    @property
    def bias(self) -> pd.Series:
        """The draws' mean less the estimates that produced them."""
        return self.draws.mean() - self.params

    def conf_int(
        self, alpha: float = 0.05, *, kind: str = "percentile", corrected: bool = True
    ) -> pd.DataFrame:
        """The draws' quantiles, or with kind="basic" their reflection in the estimates, which corrects bias.

        Percentiles are `corrected` by twice the `bias`: once for the estimates' own, and once for the draws'.
        """
        check_choice("kind", kind, ("percentile", "basic"))
        if kind == "percentile" and corrected and len(self.draws):
            # The (draws + 1) p-th in order has the right tail probability however few the draws are.
            tails = [check_share("alpha", alpha) / 2, 1 - alpha / 2]
            limits = np.quantile(self.draws, tails, axis=0, method="weibull") - 2 * self.bias.to_numpy()
            return pd.DataFrame(limits.T, self.params.index)
        low, high = self.draws.quantile(check_share("alpha", alpha) / 2), self.draws.quantile(1 - alpha / 2)
        if kind == "basic":
            low, high = 2 * self.params - high, 2 * self.params - low
        return pd.DataFrame({0: low, 1: high})

    def __repr__(self) -> str:
        table = pd.DataFrame({"estimate": self.params, "bias": self.bias, "bse": self.bse})
        table = table.join(self.conf_int().set_axis(["2.5%", "97.5%"], axis=1))
        return for_console(
            f"Parametric bootstrap: {len(self.draws)} replications, {self.failures} failed\n{table}"
        )
