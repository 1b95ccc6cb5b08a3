"""The coupling of high-frequency oscillations (HFOs) to a slow wave.

``compute`` and ``scan`` are the public functions. Both have ``plan`` choose the samples
that count, and then work channel by channel: ``bursts`` finds the highest amplitudes,
``coupling`` measures the slow phase there, and ``shifts`` makes the surrogates.
"""
