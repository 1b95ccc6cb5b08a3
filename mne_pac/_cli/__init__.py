"""The ``mne-pac`` command."""

# Scripts that earlier releases installed call the command by this name.
from .arguments import main

__all__ = ["main"]
