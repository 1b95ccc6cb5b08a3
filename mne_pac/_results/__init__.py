"""What all results share, and their file format."""
