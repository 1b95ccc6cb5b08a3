"""From stretches of signal to phase and amplitude, on arrays."""
