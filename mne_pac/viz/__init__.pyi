from ._waveform import plot_waveform

__all__ = ["plot_waveform"]
