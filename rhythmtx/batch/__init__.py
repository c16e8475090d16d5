"""Unattended runs over many files: the manifest, resuming, and outputs that harm nothing."""
