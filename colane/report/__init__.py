from colane.runs import Run


def write_report(run: Run) -> None:
    pass
