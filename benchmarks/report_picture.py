#!/usr/bin/env python3
"""Takes the picture of docs/own-language.md: a report with a search, and an utterance to correct."""

from browser import chromium
from selenium.webdriver import Keys

from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument("--term", required=True)
    parser.add_paths("report", "png")
    args = parser.parse_args()
    with chromium() as browser:
        browser.get(args.report.absolute().as_uri())
        browser.find_element("id", "query").send_keys(args.term, Keys.ENTER)
        browser.find_element("id", "start").click()
        browser.switch_to.active_element.send_keys(Keys.CONTROL, Keys.ENTER)
        browser.save_screenshot(args.png)


if __name__ == "__main__":
    tool.run(main)
