"""The coupling of high-frequency oscillations to a slow wave."""
