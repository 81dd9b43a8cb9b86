"""Numbers as text."""


def shortest(number: float) -> str:
    """The shortest text that MATLAB, spreadsheets and Python read back as the same double."""
    return repr(float(number)).removesuffix(".0").replace("inf", "Inf")
