"""The shape and reach of the beam (Banneheka 1995, chapter 2)."""
