"""The hold model on SimPy's bare event loop, with 100 pending events. Prints events per second."""

import random
import time
from collections.abc import Generator

import simpy

PENDING = 100
EACH = 10_000


def hold(world: simpy.Environment) -> Generator[simpy.Event, None, None]:
    for _ in range(EACH):
        yield world.timeout(random.random())


def main() -> None:
    world = simpy.Environment()
    for _ in range(PENDING):
        world.process(hold(world))
    start = time.perf_counter()
    world.run()
    print(PENDING * EACH / (time.perf_counter() - start))


if __name__ == "__main__":
    main()
