"""Every figure of a run that no verdict rests on, each defined once.

`table` has those of `summary.json`. `columns` names single numbers among them, for the rows of
sweeps, budgets and comparisons.
"""
