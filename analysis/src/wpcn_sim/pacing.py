"""Deciding by the clock whether a vector environment's steps go to threads.

Waking threads can take longer than a step, and that depends on the machine and on what the program does
between steps. So both ways are timed now and then, and threads are used only while they are faster.
"""

# Whether each step of a trial uses threads. In this order, neither a drift in the cost of steps nor a cost
# that alternates favours one way.
_TRIAL = (True, False, False, True) * 4
# Threads must take less than this share of one thread's time, so that noise does not choose them.
_CLEARLY_FASTER = 0.9
# A program that steps for less than this in all never starts a thread.
_BEFORE_FIRST_TRIAL_S = 0.5
# Between trials lies this many times what the last one lost, so that trials cost about half a percent.
_TIMES_THE_LOSS = 200
# And at least this many times what it took, so that a tie does not keep the threads busy.
_TIMES_THE_TRIAL = 20


class ThreadChooser:
    """Set `use_threads` for a step, and then `record` how long it took."""

    def __init__(self) -> None:
        self.use_threads = False
        self._until_trial_s = _BEFORE_FIRST_TRIAL_S
        self._trial_steps: int | None = None
        self._with_threads_s = 0.0
        self._without_threads_s = 0.0

    def record(self, step_s: float) -> None:
        if self._trial_steps is None:
            self._until_trial_s -= step_s
            if self._until_trial_s <= 0:
                self._start_trial()
            return
        if self.use_threads:
            self._with_threads_s += step_s
        else:
            self._without_threads_s += step_s
        self._trial_steps += 1
        if self._trial_steps < len(_TRIAL):
            self.use_threads = _TRIAL[self._trial_steps]
        else:
            self._end_trial()

    def _start_trial(self) -> None:
        self._trial_steps = 0
        self._with_threads_s = 0.0
        self._without_threads_s = 0.0
        self.use_threads = _TRIAL[0]

    def _end_trial(self) -> None:
        self._trial_steps = None
        self.use_threads = self._with_threads_s < _CLEARLY_FASTER * self._without_threads_s
        lost_s = abs(self._with_threads_s - self._without_threads_s)
        trial_s = self._with_threads_s + self._without_threads_s
        self._until_trial_s = max(_TIMES_THE_LOSS * lost_s, _TIMES_THE_TRIAL * trial_s)
