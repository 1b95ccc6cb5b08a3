"""From Raw, Epochs and arrays to clean segments, channel pairs and bands."""
