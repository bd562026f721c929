"""Single E-values and bit scores as BLAST+ prints them, for output that loads no kernel."""


def evalue_text(value: float) -> str:
    if value < 1e-180:
        return "0.0"
    if value < 0.0009 or value >= 9e18:
        return f"{value:.2e}"
    return f"{value:.{sum(value < limit for limit in (0.1, 1, 10))}f}"


def bit_score_text(value: float) -> str:
    if value > 99999:
        return f"{value:.3e}"
    return f"{int(value):3d}" if value > 99.9 else f"{value:4.1f}"
