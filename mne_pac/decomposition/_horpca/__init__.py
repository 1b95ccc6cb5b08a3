"""Higher-order robust PCA."""
