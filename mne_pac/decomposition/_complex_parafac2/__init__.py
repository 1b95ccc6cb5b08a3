"""Complex PARAFAC2, and the phase lags between its components."""
