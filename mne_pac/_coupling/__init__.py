"""From phase and amplitude to indices and their surrogates.

A *cell* is one phase frequency with one amplitude frequency. A *seed* gives phase, and
a *target* gives amplitude. A *draw* is the observed value or one of its surrogates.
The pairs of channels are split into *tiles*, whose seeds and targets are their two
*sides*. Phase frequencies with the same amplitude bands form a *group*, and a group's
cells are split into *blocks*.
"""
