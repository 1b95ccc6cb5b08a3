"""Events of coupling, found by matching pursuit (MP-dPAC).

``compute`` checks the arguments, and ``run`` takes a recording through these steps:

1. ``segments`` cuts it into pieces of a few seconds, and filters them.
2. ``atoms`` writes each piece as a sum of brief oscillations, called atoms.
3. ``candidates`` picks the slow rhythms and the fast carriers that are worth testing.
4. ``search`` finds each such pair's best time window, and tests it against surrogates.
5. ``events`` measures what has passed, and merges the duplicates.
6. ``confirm`` drops the events that two unrelated rhythms could explain.
"""
