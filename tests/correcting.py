"""Driving the report's editor by keyboard."""

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait


def chord(browser, held, key):
    ActionChains(browser).key_down(held).send_keys(key).key_up(held).perform()


def tab_to(browser, label):
    """Press Tab until the button with this label, or the field with this id, has the focus."""
    for _ in range(40):
        if label in browser.execute_script("const e = document.activeElement; return [e.id, e.textContent]"):
            return
        ActionChains(browser).send_keys(Keys.TAB).perform()
    raise AssertionError(f"Tab does not reach {label}")


def retype(browser, *keys):
    chord(browser, Keys.CONTROL, "a")
    ActionChains(browser).send_keys(*keys).perform()


def in_editor(browser):
    """The recording's name, and the text."""
    return tuple(browser.execute_script("return [byId('where').textContent, typed.value]"))


def saved(browser, folder):
    """Press Ctrl+S, and return the file that the browser writes."""
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    chord(browser, Keys.CONTROL, "s")
    file = folder / "corrections.jsonl"
    WebDriverWait(browser, 60, 0.05).until(lambda _: file.exists() and file.stat().st_size)
    return file
