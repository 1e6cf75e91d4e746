"""Headless Chromium, for the benchmarks that open report.html."""

import os
import shutil

from selenium import webdriver

from cribless.errors import InputError


def chromium(width: int = 1100, height: int = 860) -> webdriver.Chrome:
    """A browser with a new profile, whose page has this size in pixels."""
    program, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not program or not driver:
        raise InputError("this needs chromium and chromedriver. Install them.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["headless", "mute-audio", "disable-background-networking", "disable-component-update"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    return browser
