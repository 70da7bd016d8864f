"""PyTensor Ops for recursions, and the tape that runs graphs of them. Knows no model."""
