"""The simplest policy behind the pipe."""

from wpcn_analysis import Policy, View, serve


class First(Policy):
    def decide(self, view: View) -> list[int]:
        return view.pending[:1]


serve(First)
