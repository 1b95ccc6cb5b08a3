"""The public functions, which compose the stages."""
