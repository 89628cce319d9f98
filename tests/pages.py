"""Reading a report as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """A page's elements with their attributes, its pieces of text, and its tables' rows."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts, self.rows, self._in_table = [], [], [], False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self._in_table |= tag == "table"
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._in_table &= tag != "table"

    def handle_data(self, data):
        if text := data.strip():
            self.texts.append(text)
            if self._in_table:
                self.rows[-1].append(text)

    def shows(self, lines):
        """Return whether each line that a command printed is a row of a table."""
        rows = {tuple(" ".join(row).split()) for row in self.rows}
        return len(lines) > 5 and rows.issuperset(tuple(line.split()) for line in lines)
