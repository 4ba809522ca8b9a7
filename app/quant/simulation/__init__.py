"""Seeded price simulators that report the truth beside the paths. The time unit is one day."""

from app.quant.simulation.jumps import CauchyJumps, NormalJumps, PoissonJumps
from app.quant.simulation.paths import Market, Paths, simulate
from app.quant.simulation.sessions import MODELS, SimulatedSession, simulate_sessions
from app.quant.simulation.volatility import Constant, Heston, OneFactor, TwoFactor, u_shape

__all__ = [
    "MODELS",
    "CauchyJumps",
    "Constant",
    "Heston",
    "Market",
    "NormalJumps",
    "OneFactor",
    "Paths",
    "PoissonJumps",
    "SimulatedSession",
    "TwoFactor",
    "simulate",
    "simulate_sessions",
    "u_shape",
]
