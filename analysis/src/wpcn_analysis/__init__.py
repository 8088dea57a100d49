"""Read, plot and audit wpcn-sim traces, and write schedulers and chargers in Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .charger import Charger, ChargerView, Charging
from .policy import Policy, Slot, View, Wait, Withhold, serve

if TYPE_CHECKING:
    from .audit import AuditError, audit_trace
    from .sweep import Sweep, open_sweep
    from .trace import Trace, TraceError, open_trace

__all__ = [
    "AuditError",
    "Charger",
    "ChargerView",
    "Charging",
    "Policy",
    "Slot",
    "Sweep",
    "Trace",
    "TraceError",
    "View",
    "Wait",
    "Withhold",
    "audit_trace",
    "open_sweep",
    "open_trace",
    "serve",
]

# Imported on first use, so that a scheduler starts without loading pandas and h5py.
_LAZY = {
    "AuditError": "audit",
    "audit_trace": "audit",
    "Sweep": "sweep",
    "open_sweep": "sweep",
    "Trace": "trace",
    "TraceError": "trace",
    "open_trace": "trace",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)
