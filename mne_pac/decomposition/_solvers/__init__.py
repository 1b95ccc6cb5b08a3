"""The solvers, on plain arrays."""
