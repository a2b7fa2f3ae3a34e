import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which the repository does not carry."""
    folder = os.environ.get("MULTISTATIC_DATA")
    if not folder:
        pytest.skip("MULTISTATIC_DATA is unset; point it at the folder of recordings")
    return Path(folder).resolve()
