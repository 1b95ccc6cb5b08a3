"""Cross-frequency coupling by generalised eigendecomposition (gedCFC)."""
