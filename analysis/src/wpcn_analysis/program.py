"""Where the command `wpcn-sim` is."""

import os
import shutil
import sysconfig


def find_program(named: str | None = None) -> str | None:
    """The one given here or in WPCN_SIM; or else the one on PATH, or the one beside this Python."""
    if named := named or os.environ.get("WPCN_SIM"):
        found = shutil.which(named)
    else:
        found = shutil.which("wpcn-sim") or shutil.which("wpcn-sim", path=sysconfig.get_path("scripts"))
    return found and os.path.abspath(found)
