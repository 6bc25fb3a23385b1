"""One release of marks, and one later sample."""
