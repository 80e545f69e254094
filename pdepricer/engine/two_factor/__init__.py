"""The solver in ln V and the short rate, for deals that no numeraire reduces to one factor."""
