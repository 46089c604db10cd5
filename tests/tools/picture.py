"""Photograph the demo's report for the README. The arguments are the report and the picture."""

import sys
from pathlib import Path

from .. import browser as browsers

if __name__ == "__main__":
    with browsers.chromium() as browser:
        browsers.resize(browser, 1120, 1900)
        browser.get(Path(sys.argv[1]).resolve().as_uri())
        browser.find_element("css selector", "#filter-problems").send_keys("garbled-text")
        for selector in (".album > summary", ".track > summary", ".lines li:nth-child(3) button"):
            browser.implicitly_wait(5)
            browser.find_element("css selector", selector).click()
        browser.find_element("css selector", "[aria-current]")
        # The folder is this machine's.
        browser.execute_script("document.querySelector('.album > .note').hidden = true")
        browser.execute_script("scrollTo(0, 0)")
        browser.save_screenshot(sys.argv[2])
