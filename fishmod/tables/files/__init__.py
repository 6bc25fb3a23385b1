"""Files as crews and spreadsheets save them: bytes -> rows of text -> typed columns."""
