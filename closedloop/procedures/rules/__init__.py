"""Harvest control rules. Each file has a rule's settings beside its formula."""
