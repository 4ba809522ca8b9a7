"""What a backtest says about a path of VaR, and about the forecasts behind it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast.quant.arrays import Dates, Flags, Floats, Integers
from volcast.quant.evaluation.comparison import diebold_mariano, ratio
from volcast.quant.models.inference import newey_west_lags
from volcast.quant.models.windows import forward_mean
from volcast.quant.risk import coverage
from volcast.quant.risk.coverage import Zone, chi_square_pvalue
from volcast.quant.risk.outlook import Outlook


@dataclass(frozen=True)
class RiskPath:
    """One model at one horizon and level. Amounts are fractions of the position."""

    model: str
    horizon: int
    level: float
    origins: Dates
    ends: Dates
    value_at_risk: Floats
    expected_shortfall: Floats
    returns: Floats
    """The price's simple return from the origin's close to the end's."""
    losses: Floats

    @property
    def exceptions(self) -> Flags:
        return self.losses > self.value_at_risk

    @property
    def quantile_losses(self) -> Floats:
        return coverage.quantile_losses(self.losses, self.value_at_risk, self.level)


@dataclass(frozen=True)
class RiskScore:
    """Rates and losses are over all `n` origins; the tests take `n_tested` that do not overlap."""

    model: str
    horizon: int
    level: float
    n: int
    first_origin: date
    last_origin: date
    exceptions: int
    exception_rate: float
    mean_value_at_risk: float
    shortfall_ratio: float | None
    quantile_loss: float
    quantile_loss_ratio: float | None
    dm_statistic: float | None
    dm_pvalue: float | None
    n_tested: int
    exceptions_tested: int
    kupiec_statistic: float
    kupiec_pvalue: float
    christoffersen_statistic: float | None
    christoffersen_pvalue: float | None
    conditional_coverage_pvalue: float | None
    traffic_light: Zone | None
    traffic_light_exceptions: int | None


@dataclass(frozen=True)
class Calibration:
    """The shares of outcomes within, below and above the 5%-95% band of the variance, and the
    mean of squared returns over `total_variance`, which should be near 1."""

    horizon: int
    n: int
    band_coverage: float | None
    below_band: float | None
    above_band: float | None
    total_variance_ratio: float


def score(path: RiskPath, served: RiskPath, origins: Integers) -> RiskScore:
    """The quantile loss is compared with that of ``served``; a positive statistic beats it."""
    hits, losses = path.exceptions, path.quantile_losses
    tested = hits[coverage.non_overlapping(origins, path.horizon)]
    rate, clustering = coverage.kupiec(tested, path.level), coverage.christoffersen(tested)
    zone, recent = coverage.traffic_light(tested, path.level)
    lags = newey_west_lags(path.horizon, None)
    dm_statistic, dm_pvalue = diebold_mariano(losses, served.quantile_losses, lags)
    return RiskScore(
        model=path.model,
        horizon=path.horizon,
        level=path.level,
        n=len(hits),
        first_origin=path.origins[0].item(),
        last_origin=path.origins[-1].item(),
        exceptions=int(hits.sum()),
        exception_rate=float(hits.mean()),
        mean_value_at_risk=float(path.value_at_risk.mean()),
        shortfall_ratio=ratio(path.losses[hits].sum(), path.expected_shortfall[hits].sum()),
        quantile_loss=float(losses.mean()),
        quantile_loss_ratio=ratio(losses.mean(), served.quantile_losses.mean()),
        dm_statistic=dm_statistic,
        dm_pvalue=dm_pvalue,
        n_tested=len(tested),
        exceptions_tested=int(tested.sum()),
        kupiec_statistic=rate,
        kupiec_pvalue=chi_square_pvalue(rate, 1),
        christoffersen_statistic=clustering,
        christoffersen_pvalue=None if clustering is None else chi_square_pvalue(clustering, 1),
        conditional_coverage_pvalue=(
            None if clustering is None else chi_square_pvalue(rate + clustering, 2)
        ),
        traffic_light=zone,
        traffic_light_exceptions=recent,
    )


def calibration(outlook: Outlook, horizon: int, origins: Integers) -> Calibration:
    quantiles = np.array([outlook.band(horizon, origin).quantiles for origin in origins])
    outcomes, count = outlook.outcomes(horizon)[origins], int(np.isfinite(quantiles[:, 0]).sum())
    below, above = int(np.sum(outcomes < quantiles[:, 0])), int(np.sum(outcomes > quantiles[:, -1]))
    squares = forward_mean(outlook.returns**2, horizon) / outlook.total_variance(horizon)
    return Calibration(
        horizon=horizon,
        n=len(origins),
        band_coverage=ratio(count - below - above, count),
        below_band=ratio(below, count),
        above_band=ratio(above, count),
        total_variance_ratio=float(squares[origins].mean()),
    )
