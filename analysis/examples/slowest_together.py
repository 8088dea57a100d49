"""A scheduler in Python: each cell's slowest user shares a slot with the other cells' slowest.

Usage: wpcn-sim run charged --policy psa --policy 'external(command: ["python3", "slowest_together.py"])'
"""

from wpcn_analysis import Policy, View, serve


class SlowestTogether(Policy):
    def decide(self, view: View) -> list[int]:
        # Later entries replace earlier ones, which leaves the slowest of each cell.
        slowest = {
            view.cell[user]: user for user in sorted(view.pending, key=lambda user: view.alone_s[user])
        }
        return list(slowest.values())


if __name__ == "__main__":
    serve(SlowestTogether)
