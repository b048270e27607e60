import pytest

from e2848nb.ingest.sources import load_measured
from e2848nb.settings.parameters import Parameters
from e2848nb.settings.plant import SiteDetails
from e2848nb.settings.sources import Source


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes exactly as given, and returns the path."""

    def save(content, name="log.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def measured(tmp_path):
    """Loads sources without the channels that some test would require."""

    def load(*sources, timezone=None):
        checked = tuple(Source.model_validate({"files": "log.csv"} | each) for each in sources)
        parameters = Parameters.model_construct(
            measured=checked, site=SiteDetails(timezone=timezone)
        )
        return load_measured(parameters, tmp_path)

    return load
