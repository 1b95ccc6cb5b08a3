"""From phase and amplitude to indices and their surrogates, on arrays."""
