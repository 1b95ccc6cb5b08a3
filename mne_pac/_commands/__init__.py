"""The subcommands of ``mne-pac``, each a function from its options to a report."""
