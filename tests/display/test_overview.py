"""The plot at the top of a portfolio's index."""

import re

from e2848nb.display.headline import Headline
from e2848nb.display.portfolio import Entry, page

PASSED = Headline("Power", "pass", "", ratio=1.01)
FAILED = Headline("Insulation", "fail", "")


def plot_of(*headlines):
    index = page([Entry("north", "North", headlines)])
    return re.search("<figure.*</figure>", index, re.DOTALL)[0]


def colour(plot):
    return re.search('<circle[^>]* fill="(.*?)"', plot)[1]


def test_a_failed_site_shows_as_failed_though_its_ratio_passed():
    plot = plot_of(PASSED, FAILED)
    assert colour(plot) == colour(plot_of(Headline("Power", "fail", "", ratio=0.9)))
    assert colour(plot) != colour(plot_of(PASSED))
    assert "North: Fail. Power: 101.0" in plot and "Pass" not in plot


def test_an_invalid_test_is_listed_but_counts_in_no_median():
    void = Headline("Power", "invalid", "", ratio=950.0)
    index = page([Entry("north", "North", (PASSED,)), Entry("south", "South", (void,))])
    assert "the one valid test is 101.0" in index and "1 not valid" in index


def test_unlike_ratios_share_no_median():
    tests = [
        Headline("Capacity", "pass", "", ratio=1.00, ratio_of="model"),
        Headline("Capacity", "pass", "", ratio=1.02, ratio_of="model"),
        Headline("Capacity", "pass", "", ratio=1.10, ratio_of="contract"),
        Headline("Indices", "pass", "", ratio=0.97),
    ]
    index = page([Entry(f"site {n}", "Site", (test,)) for n, test in enumerate(tests)])
    assert re.findall("<figcaption>(.*?)</figcaption>", index) == [
        "Capacity, against the model: the median of 2 valid tests is 101.0 %",
        "Capacity, against the guarantee: the one valid test is 110.0 %",
        "Indices: the one valid test is 97.0 %",
    ]
