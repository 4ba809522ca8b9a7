"""Seeded price simulators that report the truth beside the paths. The time unit is one day."""

from volcast.quant.simulation.jumps import CauchyJumps, NormalJumps, PoissonJumps
from volcast.quant.simulation.paths import Market, Paths, simulate
from volcast.quant.simulation.sessions import MODELS, SimulatedSession, simulate_sessions
from volcast.quant.simulation.volatility import Constant, Heston, OneFactor, TwoFactor, u_shape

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
