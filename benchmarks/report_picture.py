#!/usr/bin/env python3
"""Takes a picture of a report, for docs/own-language.md."""

from browser import chromium
from selenium.webdriver import Keys

from cribless.jobs import tool


def main() -> None:
    parser = tool.Parser(__doc__)
    parser.add_argument(
        "--term", help="show a search for it and an utterance to correct, and not the transcripts"
    )
    parser.add_paths("report", "png")
    args = parser.parse_args()
    with chromium() as browser:
        browser.get(args.report.absolute().as_uri())
        if args.term:
            browser.find_element("id", "query").send_keys(args.term, Keys.ENTER)
            browser.find_element("id", "start").click()
            browser.switch_to.active_element.send_keys(Keys.CONTROL, Keys.ENTER)
        else:
            browser.find_element("link text", "Transcripts").click()
        browser.save_screenshot(args.png)


if __name__ == "__main__":
    tool.run(main)
