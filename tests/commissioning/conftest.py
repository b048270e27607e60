import pandas as pd
import pytest

from e2848nb.settings.load import check_parameters
from e2848nb.site.site import Site


@pytest.fixture
def site_with(tmp_path):
    """A site from its sections. `files` maps names to text, or to a frame."""

    def make(files=None, **sections):
        for name, content in (files or {}).items():
            text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8", newline="")
        return Site(check_parameters(sections, "site.yaml"), "site", tmp_path)

    return make
