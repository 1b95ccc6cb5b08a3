"""Non-negative PARAFAC."""
