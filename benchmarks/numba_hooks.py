"""What each use of Numba's internals in `kernels/` is worth, against its public interface.

Each row compiles every kernel into an empty cache, in one process. It takes some ten minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit

VARIANTS = {
    "as shipped": (),
    "Numba's compiler for `@inline`": ("InlineCompiler",),
    "Numba's compiler for `@kernel`": ("KernelCompiler",),
}


def measure(replaced):
    from numba.core.compiler import Compiler

    from seiko_drake.kernels import pipeline

    for name in replaced:
        setattr(pipeline, name, Compiler)
    from seiko_drake import Retargeter, load_robot
    from seiko_drake.kernels import progress
    from seiko_drake.simulation import warm_up

    warm_up._rehearse()
    seiko = Retargeter(load_robot("go2"))
    step = min(timeit.repeat(seiko.step, timer=time.thread_time, number=500, repeat=10)) / 500
    print(f"{progress.seconds:.0f} | {1e6 * step:.0f} |")


def passing_a_tick():
    """The µs of a call that does nothing with SEIKO's arrays: as a `Struct`, and as tuples."""
    import collections

    import numba

    from seiko_drake import Retargeter, load_robot
    from seiko_drake.kernels.struct import Struct

    def plain(value):
        if not isinstance(value, Struct):
            return value
        kind = collections.namedtuple(type(value).__name__, value._numba_type_.fields)
        return kind(*map(plain, value._kept))

    tick = Retargeter(load_robot("go2"))._seiko._problem().tick
    for name, argument in (("a `Struct`", tick), ("named tuples", plain(tick))):
        call = numba.njit(lambda tick: len(tick.previous))
        call(argument)
        times = timeit.repeat("call(argument)", globals=locals(), number=200, repeat=5)
        print(f"One of a step's calls, with {name}: {1e6 * min(times) / 200:.1f} µs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variant", type=int, help="measure only this row, in this process")
    if (variant := parser.parse_args().variant) is not None:
        measure(list(VARIANTS.values())[variant])
        sys.exit()
    passing_a_tick()
    print("\n| with | compiling, s | Go2's `Retargeter.step`, µs |\n|---|---|---|")
    for k, name in enumerate(VARIANTS):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, __file__, "--variant", str(k)]
            env = os.environ | {"SEIKO_DRAKE_CACHE": cache}
            row = subprocess.check_output(command, env=env, text=True, stderr=subprocess.DEVNULL)
        print(f"| {name} | {row}", end="", flush=True)
