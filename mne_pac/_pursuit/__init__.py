"""Events of coupling, found by matching pursuit (MP-dPAC)."""
