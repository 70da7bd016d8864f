"""Run a PyTensor graph as a list of calls to small compiled kernels.

PyTensor's numba back end compiles a whole graph, so every new mix of mean, variance, law and priors
costs many seconds. A tape is data: it compiles one kernel per scalar operation and per scan, and
every model shares them.
"""

from bayesvol.ops.tape.program import Program, Tape, Values, evaluate

__all__ = ["Program", "Tape", "Values", "evaluate"]
