"""From a new process to a printed result, exit included. `posteriors` checks these models agree."""

import compileall
import sys

from benchmarks.measure import begin, process, report


def best(*commands: str, cold: bool = False, rounds: int = 7) -> list[float]:
    """Each one's least time. They take turns, so that a slow spell falls on all alike."""
    times = [[process(*each.split(), cold=cold)[0] for each in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def run() -> None:
    """Print every row."""
    compileall.compile_dir("bayesvol", quiet=1)  # As in an installed package.
    begin("New process to result")
    ours, theirs = best("peers.in_bayesvol", "peers.in_numpyro")
    report("Posterior, disk cache warm", ours, "NumPyro", theirs, 2)
    ours, theirs = best("peers.in_bayesvol", "peers.in_pymc", cold=True, rounds=1)
    report("Posterior, caches empty", ours, "`pm.GARCH11`", theirs, 4)
    for state, cold in (("disk cache warm", False), ("caches empty", True)):
        ours, theirs = best("processes bayesvol", "processes arch", cold=cold, rounds=3)
        report(f"One QMLE, {state}", ours, "arch", theirs, None)


if __name__ == "__main__":
    from benchmarks.peers import Y

    if sys.argv[1] == "arch":
        import arch

        print(arch.arch_model(Y).fit(disp="off").summary())
    else:
        import bayesvol as bv

        print(bv.Univariate().fit(Y).summary())
