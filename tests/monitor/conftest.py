import pytest

from tests.support.browser import DESKTOP, HEARING, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a server's page. Any error in its console fails the test, but for a request that
    failed because the test had stopped that server, or a command that the server refused."""
    context = browser.new_context(viewport=DESKTOP, reduced_motion="reduce")
    context.add_init_script(HEARING)
    errors, addresses, own = [], [], []

    def note(line):
        stopped = [server.url for server in own if server.stopped]
        from_stopped = line.location["url"].startswith(tuple(stopped))
        refused = line.location["url"].endswith("/control") and "400" in line.text
        if line.type == "error" and not (refused or (from_stopped and "net::ERR_" in line.text)):
            errors.append(line.text)

    context.on("console", note)
    context.on("weberror", lambda error: errors.append(str(error.error)))
    context.on("request", lambda request: addresses.append(request.url.removeprefix("blob:")))

    def visit(server):
        own.append(server)
        page = context.new_page()
        page.goto(server.url)
        page.wait_for_selector("body[data-source]")
        return page

    yield visit
    context.close()
    assert errors == []
    urls = tuple(server.url for server in own)
    assert [address for address in addresses if not address.startswith(urls)] == []
