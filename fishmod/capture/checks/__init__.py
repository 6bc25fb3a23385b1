"""A fitted capture model beside its data: tests, and the plot of the curve."""
