"""What the browser tests do again and again."""


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def open_row(page, tab, text):
    page.get_by_role("tab", name=tab).click()
    page.locator(".row", has_text=text).first.click()


def find(page, text, match):
    page.get_by_label("Search").fill(text)
    page.get_by_role("option", name=match).first.click()


def downloaded(within, name):
    """The bytes of the file that a button saves."""
    with getattr(within, "page", within).expect_download() as download:
        press(within, name)
    return download.value.path().read_bytes()
