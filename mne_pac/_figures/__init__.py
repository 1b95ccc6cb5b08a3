"""The style, heads and matrices that all figures share."""
