"""Two samples, when tags may be shed in between."""
