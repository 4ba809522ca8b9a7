"""Someone at the dashboard, who finds things by their roles and names."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE_MS = 120_000

_DRAWN = """() => !document.querySelector('.working, [aria-busy="true"]')
    && [...document.querySelectorAll('volcast-plot')].every((plot) => plot._fullLayout)"""
_DRAG = """([name, text]) => {
    const dragged = new DataTransfer();
    dragged.items.add(new File([text], name));
    return dragged;
}"""
_CUT_OFF = """() => [document.documentElement, ...document.querySelectorAll('.scroller, .panel')]
    .filter((box) => box.scrollWidth > box.clientWidth + 1)
    .map((box) => box.textContent.slice(0, 60))"""


def percent(value, places=1):
    return f"{value:.{places}%}".replace("-", "\N{MINUS SIGN}")


def money(value):
    return f"{value:z,.0f}".replace("-", "\N{MINUS SIGN}")


@contextmanager
def visiting(page, url):
    """A visitor who may meet no console error, and whose page may call no other address."""
    visitor = Visitor(page, url)
    page.set_default_timeout(PATIENCE_MS)
    page.set_viewport_size({"width": 1280, "height": 900})
    for event, listener in visitor.listeners.items():
        page.on(event, listener)
    try:
        yield visitor
        visitor.open("/nowhere")
        visitor.sees("No such page")
    finally:
        page.unroute_all()
        for event, listener in visitor.listeners.items():
            page.remove_listener(event, listener)
    assert visitor.faults == []


class Visitor:
    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.faults = []
        self.requests = []
        self.expected_statuses = set()
        self.listeners = {
            "console": self._hear,
            "pageerror": lambda error: self.faults.append(f"exception: {error}"),
            "request": self._see,
        }

    def _hear(self, message):
        # The browser itself logs every refused request.
        refused = re.search(r"Failed to load resource.* status of (\d+)", message.text)
        if message.type == "error" and not (refused and int(refused[1]) in self.expected_statuses):
            self.faults.append(f"console: {message.text} at {message.location['url']}")

    def _see(self, request):
        self.requests.append(request)
        if not request.url.startswith((f"{self.url}/", f"blob:{self.url}/", "data:")):
            self.faults.append(f"outside request: {request.url}")

    def open(self, place):
        self.page.goto(f"{self.url}/#{place}")

    def reopen(self):
        """Start afresh from the address alone, as someone who was sent the link would."""
        self.requests.clear()
        self.page.reload()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def panel(self, title):
        return self.page.get_by_role("region", name=title)

    def sees(self, text):
        expect(self.page.get_by_role("main")).to_contain_text(text)

    def choose_file(self, name, frame):
        content = frame.to_csv(index=False).encode()
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.field("File to upload").set_input_files(file)

    def drop_file(self, name, frame, on="Drop a file here"):
        dragged = self.page.evaluate_handle(_DRAG, [name, frame.to_csv(index=False)])
        self.page.get_by_text(on, exact=True).dispatch_event("drop", {"dataTransfer": dragged})

    def table(self, name):
        """Each row's cells by column title, under the text of the row's first cell."""
        table = self.page.get_by_role("table", name=name, exact=True)
        expect(table).to_be_visible()
        titles, *rows = table.evaluate(
            "(table) => [...table.rows].map((row) => [...row.cells].map((c) => c.textContent))"
        )
        return {row[0]: dict(zip(titles, row, strict=True)) for row in rows}

    def traces(self, title):
        """What plotly has drawn in a panel, by name."""
        plot = self.panel(title).locator("volcast-plot:has(.main-svg)")
        return {trace["name"]: trace for trace in plot.evaluate("(plot) => plot.data")}

    def settle(self):
        self.page.wait_for_function(_DRAWN)

    def cut_off(self):
        """The parts of the page that are wider than their room."""
        self.settle()
        return self.page.evaluate(_CUT_OFF)

    def writes(self):
        return [request.url for request in self.requests if request.method != "GET"]
