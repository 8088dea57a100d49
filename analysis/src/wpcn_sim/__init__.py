"""Simulate wireless powered communication networks, and train schedulers on them.

Importing this registers the Gymnasium environment `Wpcn-v0`. Traces are read with `wpcn_analysis`.
"""

import gymnasium

from wpcn_analysis.charger import Charger, ChargerView, Charging
from wpcn_analysis.policy import Slot, Wait, Withhold

from ._engine import FEATURES, POWER_FEATURES, InputError, SimulationError, SolvedSlot, View, __version__
from .policies import Agent, Policy
from .results import Result, Sizing
from .studies import replay, run, size, verify

__all__ = [
    "FEATURES",
    "POWER_FEATURES",
    "Agent",
    "Charger",
    "ChargerView",
    "Charging",
    "InputError",
    "Policy",
    "Result",
    "SimulationError",
    "Sizing",
    "Slot",
    "SolvedSlot",
    "View",
    "Wait",
    "Withhold",
    "__version__",
    "replay",
    "run",
    "size",
    "verify",
]

if "Wpcn-v0" not in gymnasium.registry:
    gymnasium.register(
        "Wpcn-v0",
        entry_point="wpcn_sim.environments:WpcnEnv",
        vector_entry_point="wpcn_sim.environments:WpcnVectorEnv",
    )
