"""For each kind of table: the checks across its rows, and the form in which its query takes it."""
