"""The report: one self-contained page for a reviewer."""
