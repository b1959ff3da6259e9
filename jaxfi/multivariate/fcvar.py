"""`FCVAR`: the model, the choice of its lags, and the test of its rank."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_count, check_share
from jaxfi.errors import InputError, warn_of_serious
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.foreign_arguments import refuses
from jaxfi.messages import for_console, listing
from jaxfi.multivariate.fcvar_doubts import doubts_of_data, is_explosive
from jaxfi.multivariate.fcvar_fit import Design, fit_fcvar, nested_modes, reported_mode, unrestricted_modes
from jaxfi.multivariate.fcvar_likelihood import ORDER_LIMITS, Layout
from jaxfi.multivariate.fcvar_restrictions import Restrictions, entry_names, restrictions_of
from jaxfi.multivariate.fcvar_result import FCVARResult
from jaxfi.multivariate.frames import as_joint_frame, check_enough, notes_of_cut, without_gaps
from jaxfi.multivariate.rank_distribution import rank_pvalue
from jaxfi.multivariate.result import (
    checked_orders,
    covariance_names,
    lag_names,
    warn_of_doubts,
    with_options,
)
from jaxfi.multivariate.screening import Doubt
from jaxfi.multivariate.search import Point, fit_of
from jaxfi.report.hypothesis_tests import chi_squared_test
from jaxfi.runtime.keys import Seed, as_seed
from jaxfi.runtime.progress import map_on_cores

_USUAL_MOST_LAGS = 3
_CLOSE_PVALUES = 0.01, 0.1
"""A p-value between these is a close decision, since tests at 1% and at 10% disagree."""
_ASYMPTOTIC = (
    "The p-values are asymptotic, and can be far off either way. For a close decision give bootstrap=199."
)


@dataclasses.dataclass(frozen=True, eq=False)
class RankTest:
    """What `FCVAR.rank_test` returns.

    Attributes:
        rank: The lowest rank that is not rejected.
        table: For each rank `d`, `b`, `llf`, and the `statistic` and `pvalue` of its test against full rank.
        lags: The lags of the models.
        bootstrap: The number of replications behind the p-values, or 0 if they come from the limiting distribution.
        notes: What to know before trusting the rank.
    """

    rank: int
    table: pd.DataFrame
    lags: int
    bootstrap: int = 0
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        source = (
            f"The p-values come from {self.bootstrap} bootstrap replications."
            if self.bootstrap
            else _ASYMPTOTIC
        )
        lines = f"Cointegration rank, with lags={self.lags}: {self.rank}", str(self.table.round(4)), source
        return for_console("\n".join([*lines, *(f"* {note}" for note in self.notes)]))


@refuses(
    k="Write lags=.",
    k_ar_diff="Write lags=.",
    p="Write lags=.",
    r="Write rank=.",
    coint_rank="Write rank=.",
    deterministic="Write constant='level', 'restricted' or 'none'. There is no drift or trend.",
    exog="Fit the residuals of a regression, or add the regressor as a series.",
)
class FCVAR:
    """The fractionally cointegrated VAR of Johansen and Nielsen (2012). With X = y - mu and L = 1 - (1 - B)^b:

        (1 - B)^d X = alpha beta' (1 - B)^(d-b) L X + gamma_1 (1 - B)^d L X + ... + gamma_k (1 - B)^d L^k X + e

    The series are integrated of order d, and their `rank` combinations beta' X of order d - b. X is zero before
    the sample, and d and b lie between 0.01 and 2.

    Args:
        y: A DataFrame with a series in each column, in levels and without gaps.
        lags: k. By default the number up to 3 with the least BIC in `select_lags`.
        rank: The number of cointegrating relations. By default that of `rank_test`.
        constant: "level" for mu, "restricted" for a constant rho in each relation instead, or "none".
        b: "d" for b = d, or "free".
        fixed: d or b to hold, as in {"d": 1}.
        restrictions: Linear equations in alpha, beta and rho, as in "beta1.y1 + beta1.y2 = 0, alpha.y3 = 0".
            A name without the number of a relation stands for each relation.
        hold_back: How many first rows only start the filters, and are left out of the likelihood.

    Examples:
        >>> shocks = jax.random.normal(jax.random.key(0), (2, 300))
        >>> trend = jaxfi.frac_diff(shocks[0], -0.8)
        >>> result = jaxfi.FCVAR({"a": 2 * trend + shocks[1], "b": trend}, lags=0, rank=1).fit()
        >>> print(round(result.params["d"], 1), result.beta.round(1).to_numpy().ravel())
        0.8 [ 1. -2.]
    """

    def __init__(
        self,
        y: Any,
        lags: int | None = None,
        rank: int | None = None,
        *,
        constant: str = "level",
        b: str = "d",
        fixed: Mapping[str, float] | None = None,
        restrictions: str | Sequence[str] = (),
        hold_back: int = 0,
    ) -> None:
        check_choice("constant", constant, ("level", "restricted", "none"))
        check_choice("b", b, ("d", "free"))
        frame = as_joint_frame(y)
        self.endog, self.constant, self.b = without_gaps(frame, "FCVAR"), constant, b
        self._remarks = notes_of_cut(frame, self.endog)
        self.lags = None if lags is None else check_count("lags", lags)
        self.rank = None if rank is None else check_count("rank", rank)
        self.fixed = checked_orders(
            fixed, ["d", "b"], ORDER_LIMITS, "For alpha and beta, give restrictions=."
        )
        self.hold_back = check_count("hold_back", hold_back)
        if b == "d" and self.fixed.get("b", self.fixed.get("d")) != self.fixed.get("d"):
            raise InputError("fixed holds b apart from d, but b='d' ties the two. Give b='free'.")
        texts = (
            restrictions
            if isinstance(restrictions, list | tuple)
            else [restrictions] * (restrictions is not None)
        )
        if not all(isinstance(text, str) for text in texts):
            raise InputError("Give the restrictions as text, such as 'beta1.x + beta1.y = 0, alpha.z = 0'.")
        self.restrictions: list[str] = list(texts)  # type: ignore[arg-type]
        if (self.rank or 0) > self.endog.shape[1]:
            raise InputError(
                f"rank is {rank}, but {self.endog.shape[1]} series have at most that many relations."
            )
        if self.restrictions and not self.rank:
            raise InputError(
                "Restrictions need to know the relations. Give rank=1 or more; rank_test() suggests it."
            )
        self._design(self.lags or 0)

    def fit(self) -> FCVARResult:
        """Search for the modes. Serious doubts are warnings, and all are in the result's `notes`."""
        model = with_options(self, lags=self._chosen_lags())
        if self.lags is None:
            model._remarks.append(f"BIC chose lags={model.lags}.")
        if self.rank is None:
            test = model._rank_test(0.05, 0, 0)[0]
            model.rank = test.rank
            model._remarks += warn_of_serious([_choice_of_rank(test)])
        if len(set(model.param_names)) < len(model.param_names):
            raise InputError(
                f"The names {listing(list(self.endog))} give two parameters one name. Rename a column."
            )
        design = model._design(model.lags or 0)
        result = model._result_of(
            fit_fcvar(design, model._restrictions(design), bool(self.restrictions), model._kept)
        )
        warn_of_doubts(result)
        return result

    def select_lags(self, max_lags: int = _USUAL_MOST_LAGS) -> pd.DataFrame:
        """For each number of lags `d`, `b`, `llf`, the test of the last lag, `aic` and `bic`.

        The models have the given rank, or else full rank, and no restrictions.
        """
        count = self.endog.shape[1]
        rank = count if self.rank is None else self.rank
        rows: list[dict[str, Any]] = []
        for design in [self._design(lags) for lags in range(check_count("max_lags", max_lags) + 1)]:
            row, estimated = (
                _row(reported_mode(design, unrestricted_modes(design, rank))),
                design.estimated(rank),
            )
            statistic = 2 * (row["llf"] - rows[-1]["llf"]) if rows else np.nan
            row |= {
                "statistic": statistic,
                "pvalue": chi_squared_test(np.maximum(statistic, 0), count**2, "").pvalue,
            }
            rows.append(
                row
                | {
                    "aic": 2 * (estimated - row["llf"]),
                    "bic": np.log(design.nobs) * estimated - 2 * row["llf"],
                }
            )
        return pd.DataFrame(rows).rename_axis("lags")

    def rank_test(self, alpha: float = 0.05, *, bootstrap: int = 0, key: Seed = 0) -> RankTest:
        """Likelihood-ratio tests of each rank against full rank, without restrictions, at the level `alpha`.

        The p-values come from 10,000 draws of the limiting distribution at the estimate of b, as in R's FCVAR. With
        `bootstrap` they come from so many series that each rank's model makes of its residuals with random signs,
        which takes longer and holds its level better. `key` seeds either.
        """
        alpha, bootstrap = check_share("alpha", alpha), check_count("bootstrap", bootstrap)
        if bootstrap and (bootstrap + 1) * alpha <= 1:
            raise InputError(
                f"bootstrap={bootstrap} is too few to reject at {alpha:g}. Give {round(10 / alpha) - 1}."
            )
        test, mode = self._rank_test(alpha, bootstrap, key)
        chosen = self._at_mode(test.lags, test.rank, mode)
        return dataclasses.replace(test, notes=[*warn_of_serious(doubts_of_data(chosen)), *self._remarks])

    def _rank_test(self, alpha: float, bootstrap: int, key: Seed) -> tuple[RankTest, Point]:
        """The rank test without its notes, and the mode of the likelihood at the chosen rank."""
        count, design = self.endog.shape[1], self._design(self._chosen_lags())
        modes = nested_modes(design, range(count + 1))
        table = pd.DataFrame(map(_row, modes)).rename_axis("rank")
        table["statistic"] = 2 * (table["llf"].iloc[-1] - table["llf"].iloc[:-1]).clip(lower=0)
        table["pvalue"], seed = np.nan, as_seed(key)
        for rank, row in enumerate(table.to_records()[:-1]):
            if bootstrap:
                drawn = self._bootstrap(design, rank, modes[rank], bootstrap, seed)
                table.loc[rank, "pvalue"] = np.mean(np.r_[np.inf, drawn] >= row.statistic)
            else:
                table.loc[rank, "pvalue"] = rank_pvalue(
                    row.statistic, count - rank, row.d, row.b, self.constant, seed
                )
        rank = int((~(table["pvalue"] < alpha)).argmax())
        return RankTest(rank, table, design.layout.lags, bootstrap), modes[rank]

    def _at_mode(self, lags: int, rank: int, mode: Point) -> FCVARResult:
        """The result at this mode of the unrestricted likelihood, with no standard errors."""
        model = with_options(self, lags=lags, rank=rank)
        return model._result_of(fit_of(mode, [mode], model._kept, np.zeros(2 * mode.vector.shape)))

    def _bootstrap(self, design: Design, rank: int, mode: Point, count: int, seed: int) -> np.ndarray:
        """The statistics of that rank, in series from its model."""
        null = self._at_mode(design.layout.lags, rank, mode)
        if is_explosive(null):
            raise InputError(
                f"The model of rank {rank} is explosive, so it cannot be bootstrapped. Try other lags, or leave "
                "bootstrap out."
            )

        def statistic(generator: np.random.Generator) -> float:
            y = null._redrawn(generator.choice([-1, 1], (len(design.y), 1)))
            lower, full = nested_modes(design._replace(y=y), (rank, y.shape[1]))
            return max(2 * (lower.value - full.value), 0)

        return np.array(map_on_cores(statistic, np.random.default_rng([seed, rank]).spawn(count)))

    @property
    def param_names(self) -> list[str]:
        """The parameters' names, once lags and rank are known. `gamma.L1.x.y` is the effect of x on y."""
        series, rank = self.endog.columns.tolist(), self.rank or 0
        names = ["d", "b"][: 1 + (self.b == "free")] + [f"mu.{name}" for name in series] * (
            self.constant == "level"
        )
        relations = entry_names(series, range(1, rank + 1), self.constant == "restricted")
        names += np.reshape(relations, (-1, max(rank, 1))).T.ravel().tolist()
        return names + lag_names("gamma", series, self.lags or 0) + covariance_names(series)

    @property
    def _layout(self) -> Layout:
        return Layout(self.endog.shape[1], self.lags or 0, self.constant == "restricted")

    @property
    def _kept(self) -> np.ndarray:
        """Where the named parameters lie among those of the layout and the covariances that follow them."""
        at, count = self._layout.places, self.endog.shape[1]
        parts = at["orders"][: 1 + (self.b == "free")], at["mu"][: count * (self.constant == "level")]
        relations = np.vstack([at["alpha"], at["beta"]])[:, : self.rank].T.ravel()
        return np.r_[
            *parts, relations, at["gamma"].ravel(), self._layout.size + np.arange(count * (count + 1) // 2)
        ]

    def _arguments(self) -> dict[str, Any]:
        """The options that give this model."""
        names = "lags", "rank", "constant", "b", "fixed", "restrictions", "hold_back"
        return {name: getattr(self, name) for name in names}

    def describe(self) -> str:
        """The model's title."""
        return f"FCVAR(lags={self.lags}, rank={self.rank})"

    def _result_of(self, fit: PanelFit) -> FCVARResult:
        return FCVARResult(self, fit)

    def _design(self, lags: int) -> Design:
        layout, count = self._layout._replace(lags=lags), self.endog.shape[1]
        remedy = f"Use fewer lags{', lower hold_back' * bool(self.hold_back)}, or leave a series out."
        check_enough(len(self.endog) - self.hold_back, count, count * (lags + 1) + 1, remedy)
        d = self.fixed.get("d", np.nan)
        held = np.array([d, d if self.b == "d" else self.fixed.get("b", np.nan)])
        return Design(
            self.endog.to_numpy(), layout, self.constant == "level", self.hold_back, held, self.b == "d"
        )

    def _restrictions(self, design: Design) -> Restrictions | None:
        return (
            restrictions_of(self.restrictions, self.endog.columns.tolist(), self.rank, design.sizes)
            if self.rank
            else None
        )

    def _chosen_lags(self) -> int:
        if self.lags is not None:
            return self.lags
        rows, count = len(self.endog) - self.hold_back, self.endog.shape[1]
        # As many as `check_enough` allows.
        most = min(_USUAL_MOST_LAGS, (rows - count - 7) // (2 * count) - 1)
        return int(self.select_lags(most)["bic"].argmin())

    def __repr__(self) -> str:
        return f"<{self.describe()} of {self.endog.shape[1]} series of {len(self.endog)} values>"


def _row(mode: Point) -> dict[str, float]:
    return {"d": mode.vector[0], "b": mode.vector[1], "llf": -mode.value}


def _choice_of_rank(test: RankTest) -> Doubt:
    deciding = test.table["pvalue"].iloc[max(test.rank - 1, 0) : test.rank + 1].dropna()
    evidence = " and ".join(f"{pvalue:.3f} for rank {rank}" for rank, pvalue in deciding.items())
    is_close = bool(deciding.between(*_CLOSE_PVALUES).any())
    advice = " That is a close decision, so fit the other rank too, or try rank_test(bootstrap=199)."
    return f"The rank was chosen by 5% tests, with p = {evidence}.{advice * is_close}", is_close
