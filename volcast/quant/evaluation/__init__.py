"""Out-of-sample evaluation: losses, Diebold-Mariano tests and the Model Confidence Set."""

from volcast.quant.evaluation.backtest import benchmark_of, evaluate
from volcast.quant.evaluation.plan import EvaluationPlan
from volcast.quant.evaluation.results import (
    Evaluation,
    Failure,
    PairTest,
    Score,
    ScoredPath,
    Summary,
    WeightPath,
    summarize_tickers,
)
from volcast.quant.models.confidence_set import McsSettings

__all__ = [
    "Evaluation",
    "EvaluationPlan",
    "Failure",
    "McsSettings",
    "PairTest",
    "Score",
    "ScoredPath",
    "Summary",
    "WeightPath",
    "benchmark_of",
    "evaluate",
    "summarize_tickers",
]
