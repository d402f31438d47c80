"""Find the maths, the links and the title in Markdown, as Jupyter reads it.

markdown-it says what is code, a link or a title. It gives only the lines on which it found them, so
patterns find their places within those lines.
"""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.helpers import parseLinkDestination

PARSER = MarkdownIt().enable("table")
PARSER.validateLink = lambda url: True  # type: ignore[method-assign]  # "file:" is a link too
CODE_SPAN = re.compile(r"(?<![`\\])(`+)(?!`).+?(?<!`)\1(?!`)", re.DOTALL)
MATHS = re.compile(
    r"""
    \\\$  # an escaped dollar, which opens nothing
    | \$\$ .+? \$\$
    | \$ (?: \\. | [^$\\\n] | \n(?!\s*\n) )+ \$
    | \\begin\{ (?P<name>[a-z]+\*?) \} .+? \\end\{ (?P=name) \}
    """,
    re.DOTALL | re.VERBOSE,
)
BEFORE_AN_ADDRESS = re.compile(r"\][(:]\s*")
COMMENT_OR_TAG = re.compile(
    r"""<!--.*?-->|<\w[^<>]*?\s(?:src|href)\s*=\s*("[^"]+"|'[^']+'|[^\s"'>]+)""", re.I | re.DOTALL
)


@dataclass(frozen=True)
class Link:
    """A link or an image.

    Attributes
    ----------
    address
        What it points to, without the anchor or a query, and with escapes such as ``%20`` undone.
    anchor
        The part from ``#`` on, as written.
    in_html
        Whether it is in an HTML tag, which a Markdown parser passes on unread.
    """

    address: str
    anchor: str
    in_html: bool

    @property
    def is_file(self) -> bool:
        """Whether it names a file, and not a web page, an attachment or a place on this page."""
        return bool(self.address) and not re.match(r"//|(?!file:)[a-zA-Z][\w+.-]+:", self.address)


def protect_maths(markdown: str) -> str:
    """Hide the maths in `markdown` from the Markdown parser, to reach MathJax intact.

    Jupyter sets maths aside before it parses, so a lesson may have ``$|x|$`` in a table or
    ``$a<b$`` in a ``<summary>``. Character references give the same freedom here.
    """
    for match in reversed(list(MATHS.finditer(_without_code(markdown)))):
        start, end = match.span()
        maths = re.sub(r"(?m)^[ \t]*(> ?)+", "", markdown[start:end])  # a block quote's margin
        hidden = re.sub(r"[^A-Za-z0-9 ]", lambda sign: f"&#{ord(sign[0])};", maths)
        markdown = markdown[:start] + hidden + markdown[end:]
    return markdown


def prose(markdown: str) -> str:
    """Return `markdown` with its code and maths blotted out, and all else in its place."""
    return MATHS.sub(_blot, _without_code(markdown))


def has_title(markdown: str) -> bool:
    """Tell whether `markdown` has a heading of the first level."""
    return any(t.tag == "h1" and t.level == 0 for t in PARSER.parse(protect_maths(markdown)))


def links(markdown: str) -> list[tuple[Link, slice]]:
    """Return the links and images in `markdown`, each with the place of its address."""
    tokens = [t for block in PARSER.parse(protect_maths(markdown)) for t in block.children or []]
    addresses = {token.attrs.get("href", token.attrs.get("src")) for token in tokens}
    text = prose(markdown)
    found = html_links(text)
    for match in BEFORE_AN_ADDRESS.finditer(text):
        address = parseLinkDestination(markdown, match.end(), len(markdown))
        if address.ok and PARSER.normalizeLink(address.str) in addresses:
            found.append((_link(address.str, in_html=False), slice(match.end(), address.pos)))
    return sorted(found, key=lambda pair: pair[1].start)


def html_links(text: str) -> list[tuple[Link, slice]]:
    """Do as `links` does for a `text` in HTML, where an indented line is no code."""
    return [
        (_link(html.unescape(tag[1].strip("\"'")), in_html=True), slice(*tag.span(1)))
        for tag in COMMENT_OR_TAG.finditer(text)
        if tag[1]
    ]


def replace_links(
    markdown: str, new_address: Callable[[Link], str | None], *, is_html: bool = False
) -> str:
    """Give each link in `markdown`, or in HTML, its `new_address`, unless that is None."""
    for link, place in reversed(html_links(markdown) if is_html else links(markdown)):
        if (address := new_address(link)) is not None:
            address = f'"{html.escape(address)}"' if link.in_html else address
            markdown = markdown[: place.start] + address + markdown[place.stop :]
    return markdown


def _link(target: str, *, in_html: bool) -> Link:
    address, sign, anchor = target.partition("#")
    return Link(unquote(address.partition("?")[0]), sign + anchor, in_html)


def _without_code(markdown: str) -> str:
    line_starts = [0, *(end.end() for end in re.finditer(r"\r\n?|\n", markdown)), len(markdown)]
    for token in PARSER.parse(markdown):
        if token.map and token.type in ("inline", "fence", "code_block"):
            start, end = (line_starts[line] for line in token.map)
            code = CODE_SPAN if token.type == "inline" else re.compile(".+")
            markdown = markdown[:start] + code.sub(_blot, markdown[start:end]) + markdown[end:]
    return markdown


def _blot(match: re.Match[str]) -> str:
    return "x" * len(match[0])
