"""One evaluation's scores over many tickers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from volcast.quant.evaluation.results import Score

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Summary:
    """One model at one horizon. Each figure is over the tickers for which it is defined."""

    model: str
    horizon: int
    tickers: int
    mean_mse_ratio: float | None
    mean_qlike_ratio: float | None
    geometric_mse_ratio: float | None
    geometric_qlike_ratio: float | None
    in_mcs_share: float | None
    significant_wins: int
    """Tickers on which it beats the benchmark by Diebold-Mariano at 5%."""
    significant_losses: int


def summarize_tickers(scores_by_ticker: Mapping[str, Iterable[Score]]) -> list[Summary]:
    groups: dict[tuple[str, int], list[Score]] = defaultdict(list)
    for scores in scores_by_ticker.values():
        for score in scores:
            groups[score.model, score.horizon].append(score)
    return [_summary(model, horizon, scores) for (model, horizon), scores in groups.items()]


def _summary(model: str, horizon: int, scores: list[Score]) -> Summary:
    mse = [score.mse_ratio for score in scores if score.mse_ratio]
    qlike = [score.qlike_ratio for score in scores if score.qlike_ratio]
    in_set = [score.in_mcs for score in scores if score.in_mcs is not None]
    significant = [
        score.dm_statistic
        for score in scores
        if score.dm_statistic and score.dm_pvalue is not None and score.dm_pvalue < _SIGNIFICANCE
    ]
    return Summary(
        model=model,
        horizon=horizon,
        tickers=len(scores),
        mean_mse_ratio=fmean(mse) if mse else None,
        mean_qlike_ratio=fmean(qlike) if qlike else None,
        geometric_mse_ratio=geometric_mean(mse) if mse else None,
        geometric_qlike_ratio=geometric_mean(qlike) if qlike else None,
        in_mcs_share=fmean(in_set) if in_set else None,
        significant_wins=sum(statistic > 0 for statistic in significant),
        significant_losses=sum(statistic < 0 for statistic in significant),
    )
