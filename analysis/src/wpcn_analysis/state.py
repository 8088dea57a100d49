"""What a policy or a charger remembers, for checkpoints."""

import random
from typing import Any


class Resumable:
    """What a policy overrides so that a stopped study can go on from the middle of a replication."""

    random: Any

    def save_state(self) -> Any:
        """Return what the policy remembers between frames, as JSON data, except for `self.random`."""
        raise NotImplementedError

    def restore_state(self, state: Any) -> None:
        """Take up what `save_state` returned. A policy that remembers nothing need not override this."""
        if state is not None:
            raise NotImplementedError(f"{type(self).__name__} has save_state, but no restore_state")


def saves_state(policy: object) -> bool:
    return isinstance(policy, Resumable) and type(policy).save_state is not Resumable.save_state


def save(policy: Resumable) -> dict[str, Any]:
    generator = policy.random
    drawn = generator.getstate() if isinstance(generator, random.Random) else generator.bit_generator.state
    return {"own": policy.save_state(), "random": drawn}


def restore(policy: Resumable, state: dict[str, Any]) -> None:
    if isinstance(policy.random, random.Random):
        version, words, spare = state["random"]
        policy.random.setstate((version, tuple(words), spare))
    else:
        policy.random.bit_generator.state = state["random"]
    policy.restore_state(state["own"])
