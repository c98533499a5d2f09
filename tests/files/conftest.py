from pathlib import Path

import pytest
from spellings import lay_out


@pytest.fixture
def here(cli):
    lay_out(Path())
    return cli
