"""Out-of-sample evaluation: losses, Diebold-Mariano tests and the Model Confidence Set."""

from app.quant.evaluation.backtest import benchmark_of, evaluate
from app.quant.evaluation.plan import EvaluationPlan
from app.quant.evaluation.results import (
    Evaluation,
    Failure,
    PairTest,
    Score,
    ScoredPath,
    WeightPath,
)
from app.quant.evaluation.summary import Summary, summarize_tickers
from app.quant.models.confidence_set import McsSettings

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
