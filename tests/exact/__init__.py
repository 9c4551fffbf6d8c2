"""Direct tests of the arithmetic that a dose rests on, each small enough to check by hand."""
