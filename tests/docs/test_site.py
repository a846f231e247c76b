"""The site builds with no warning, has no broken link, and works in a browser with no network."""

from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

from manual.pages import PAGES, ROOT
from tests.support.browser import chromium
from tests.support.tools import needs, run


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids = set()
        self.links = []
        self.loaded = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.ids.add(values.get("id"))
        if address := values.get("href") or values.get("src"):
            (self.links if tag == "a" else self.loaded).append(urlsplit(address))


def broken_links(site):
    pages = {path: Page(path) for path in site.rglob("*.html")}
    for path, page in pages.items():
        for address in page.loaded + [link for link in page.links if not link.scheme]:
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            has_anchor = not address.fragment or address.fragment in getattr(
                pages.get(target), "ids", ()
            )
            if address.netloc or not target.exists() or not has_anchor:
                yield path.name, address.geturl()


def test_a_broken_link_is_found(tmp_path):
    links = '<a href="#here"></a><a href="#gone"></a><a href="b.html"></a><img src="//far/c.png">'
    (tmp_path / "a.html").write_text(f'<p id="here">{links}')
    assert {link for _, link in broken_links(tmp_path)} == {"#gone", "b.html", "//far/c.png"}


@needs("chromedriver")
@pytest.mark.slow
def test_the_site_works_offline(tmp_path):
    run(ROOT, "make", "docs", f"SITE={tmp_path}")
    assert len([*tmp_path.rglob("*.html")]) > len(PAGES)
    assert not [*broken_links(tmp_path)]

    with chromium() as browser:
        wait = WebDriverWait(browser, 30)
        browser.get((tmp_path / "index.html").as_uri())
        wait.until(lambda _: browser.find_elements(By.LINK_TEXT, "Concepts"))[0].click()
        widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
        assert len(widths) == 5 and min(widths) > 500
        fraction = browser.find_elements(By.CSS_SELECTOR, "math mfrac > *")
        assert fraction[0].rect["y"] < fraction[1].rect["y"]

        browser.find_element(By.NAME, "q").send_keys("isochrones\n")
        found = wait.until(lambda _: browser.find_elements(By.CSS_SELECTOR, ".search li a"))
        assert any("maps.html" in link.get_attribute("href") for link in found)

        browser.get((tmp_path / "manual" / "api.html").as_uri())
        assert "steady_state" in browser.find_element(By.ID, "alssm.from_lmlib").text
        assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
