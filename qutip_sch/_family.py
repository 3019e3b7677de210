"""The entry point through which ``qutip.about()`` lists this package."""

VERSION = "0.2.0"


def version() -> tuple[str, str]:
    """Return the package's name and version."""
    return "qutip-sch", VERSION
