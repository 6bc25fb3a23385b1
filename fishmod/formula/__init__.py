"""R's formula syntax, turned into checked arrays. No text is ever run as Python."""
