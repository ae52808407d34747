"""The kernel that reports run in, and one saving at start-up that it shares with the command."""

import sys


def skip_iri_grammar() -> None:
    """JupyterLab installs an optional checker of web addresses whose grammar takes jsonschema
    seconds to load. Reports check no addresses. Only for processes that are our own."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


if __name__ == "__main__":
    from ipykernel.kernelapp import launch_new_instance

    from fishmse.io.files import INPUTS

    skip_iri_grammar()
    INPUTS.wanted = True
    launch_new_instance()
