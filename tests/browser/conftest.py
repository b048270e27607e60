import pytest


@pytest.fixture
def open_report(browser):
    """Opens a page with no network. The test fails on any request or console error."""
    problems, contexts = [], []

    def open_page(path, **options):
        options = {"viewport": {"width": 1280, "height": 800}} | options
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        local = ("file:", "data:", "blob:")
        page.on("request", lambda each: each.url.startswith(local) or problems.append(each.url))
        page.on("console", lambda each: each.type == "error" and problems.append(each.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        if options.get("java_script_enabled") is False:
            return page
        page.wait_for_selector("body[data-drawn]", state="attached", timeout=120_000)
        page.wait_for_function("Bokeh.documents.every((each) => each.is_idle)", timeout=120_000)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []
