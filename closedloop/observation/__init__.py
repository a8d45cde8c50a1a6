"""What procedures see: the real record, continued by simulated indices and samples."""
