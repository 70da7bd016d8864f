"""How a result reaches storage, which lies above it.

Storage must know every class, so no class can import it. The package's root names the writer.
"""

from collections.abc import Callable

from bayesvol.aliases import FilePath

# From a result, a path, and whether to store a posterior's pointwise log-likelihood.
type Writer = Callable[[object, FilePath, bool | None], None]

writer: Writer
