"""The page in headless Chromium, used as a person uses it."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from tests.web.served import PATIENCE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1280,900"),
]


@contextmanager
def chromium(folder):
    """Downloads go to `folder`. The driver is named, so that selenium fetches none."""
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in (*FLAGS, f"--user-data-dir={folder / 'profile'}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


class Page:
    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.find(selector).text

    def until(self, condition):
        wait = WebDriverWait(self.driver, PATIENCE, 0.05, [StaleElementReferenceException])
        return wait.until(lambda _: condition())

    def settle(self):
        """Wait until nothing is being read or analysed."""
        busy = "return document.querySelector('dialog[open], [aria-busy=true]') !== null"
        self.until(lambda: not self.driver.execute_script(busy))

    def _labelled(self, tags, words):
        script = """const [tags, words] = arguments;
            return [...document.querySelectorAll(tags)].find((each) =>
              each.checkVisibility() && (each.ariaLabel ?? each.textContent).startsWith(words))"""
        found = self.driver.execute_script(script, tags, words)
        assert found, f"nothing on the screen is labelled {words!r}"
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center', inline: 'center'})", found)
        return found

    def press(self, words, *, wait=True):
        """Click the button, link, fold or box whose words start so."""
        self._labelled("button, a, summary, label.tick", words).click()
        if wait:
            self.settle()

    def menu(self, label):
        found = self._labelled("select, label", label)
        return Select(found if found.tag_name == "select" else found.find_element(By.TAG_NAME, "select"))

    def choose(self, label, entry):
        self.menu(label).select_by_visible_text(entry)
        self.settle()

    def keys(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def pasted(self):
        """What another program would get from the clipboard: its plain text, and the cells and tags of its HTML."""
        self.driver.execute_script(
            """addEventListener("paste", ({ clipboardData }) => {
              const html = new DOMParser().parseFromString(clipboardData.getData("text/html"), "text/html");
              window.pasted = {
                text: clipboardData.getData("text/plain"),
                cells: Array.from(html.querySelectorAll("tr"), (row) => [...row.cells].map((cell) => cell.textContent)),
                tags: [...new Set(Array.from(html.body.querySelectorAll("*"), (each) => each.localName))].sort(),
                paragraphs: Array.from(html.querySelectorAll("p"), (each) => each.textContent),
              };
            })"""
        )
        self.driver.execute_cdp_cmd("Input.dispatchKeyEvent", {"type": "keyDown", "commands": ["paste"]})
        return self.until(lambda: self.driver.execute_script("return window.pasted"))

    def upload(self, path):
        self.find("#upload").send_keys(str(path))
        self.until(lambda: not self.find("#upload").get_property("value"))

    def roles(self):
        return self.driver.execute_script(
            """return Object.fromEntries([...document.querySelectorAll('#table select')].map((menu) =>
              [menu.ariaLabel.slice('Role of '.length), menu.selectedOptions[0].text]))"""
        )

    @contextmanager
    def in_report(self):
        self.driver.switch_to.frame(self.find("iframe"))
        try:
            self.until(
                lambda: self.all("h1") and self.driver.execute_script("return document.readyState") == "complete"
            )
            yield
        finally:
            self.driver.switch_to.default_content()

    def report(self):
        with self.in_report():
            return self.text("body")
