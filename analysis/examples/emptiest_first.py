"""A charger. Each HAP aims at the emptiest user of its cell, while that is under half full.

wpcn-sim run on-demand --policy 'adaptive(charger: External(command: [python, emptiest_first.py]))'
"""

import numpy as np

from wpcn_analysis import Charger, ChargerView, Charging, serve


class EmptiestFirst(Charger):
    def charge(self, view: ChargerView) -> Charging:
        fill = np.where(view.alive, view.battery_j / view.capacity_j, np.inf)
        powers_w = []
        beams = []
        for hap in range(len(view.limit_w)):
            own = np.where(view.cell == hap, fill, np.inf)
            beam = view.beam_toward(int(own.argmin()), hap)
            powers_w.append(view.limit_with_w(hap, beam) if own.min() < 0.5 else 0.0)
            beams.append(beam)
        return Charging(powers_w, beams)


if __name__ == "__main__":
    serve(EmptiestFirst)
