"""Driving the listeners' page."""

import re
import subprocess
from contextlib import contextmanager

from helpers import ROOT
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait


@contextmanager
def serving(folder, port, *options, audio="audio"):
    command = [
        ROOT / "steps/collect_answers.sh",
        "--listeners",
        "1",
        "--port",
        port,
        *options,
        audio,
        "collected",
    ]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(filter(None, (re.search(r"http://127.0.0.1:(\d+)/", line) for line in server.stderr)))
        finally:
            server.kill()


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


def wait_until(browser, script):
    WebDriverWait(browser, 60, 0.05).until(lambda _: browser.execute_script(f"return {script}"))
