"""From a new process to a printed result, exit included. `posteriors` checks these models agree."""

import compileall
import sys

from benchmarks.measure import begin, process, report


def best(module: str, *arguments: str, cold: bool = False) -> float:
    """The least of three runs."""
    return min(process(module, *arguments, cold=cold)[0] for _ in range(3))


def run() -> None:
    """Print every row."""
    compileall.compile_dir("bayesvol", quiet=1)  # As in an installed package.
    begin("New process to result")
    ours = "peers.in_bayesvol"
    report("Posterior, disk cache warm", best(ours), "NumPyro", best("peers.in_numpyro"), 2)
    own, theirs = (process(module, cold=True)[0] for module in (ours, "peers.in_pymc"))
    report("Posterior, caches empty", own, "`pm.GARCH11`", theirs, 4)
    theirs = best("processes", "arch")
    for cold, state in enumerate(("disk cache warm", "caches empty")):
        own = best("processes", "bayesvol", cold=bool(cold))
        report(f"One QMLE, {state}", own, "arch", theirs, None)


if __name__ == "__main__":
    from benchmarks.peers import Y

    if sys.argv[1] == "arch":
        import arch

        print(arch.arch_model(Y).fit(disp="off").summary())
    else:
        import bayesvol as bv

        print(bv.Univariate().fit(Y).summary())
