"""LaTeX -> the MathML that browsers show well."""

import html
import re
from functools import lru_cache
from itertools import pairwise
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_PRIMES = set("′″‴⁗")
_BEFORE_UNARY = set("(|=<>≤≥,")
_TALL = {"mfrac", "mtable", "munderover", "msqrt"}
_UPRIGHT = re.compile(r"\\(?:mathrm|operatorname)\{(\w+)\}")
_ITALIC = re.compile(r"\\mathit\{(\w+)\}")


@lru_cache(maxsize=4096)
def mathml(tex: str, display: bool = False) -> str:
    """One <math> element. It stands in a line of text, in full size if `display`."""
    tex = _ITALIC.sub(r"\1", _UPRIGHT.sub(r"\\text{\1}", tex))
    math = convert_to_element(tex)
    math.attrib = {"displaystyle": "true"} if display else {}
    for element in list(math.iter()):
        element.text = element.text and html.unescape(element.text).replace("―", "\u203e")
    for element in list(math.iter()):
        _mend(element)
        for before, sign in pairwise(element):
            if sign.text == "−" and before.tag == "mo" and before.text in _BEFORE_UNARY:
                sign.set("form", "prefix")
    return ElementTree.tostring(math, encoding="unicode", short_empty_elements=False)


def _mend(element: Element) -> None:
    """Browsers have MathML Core, which leaves to the author much that TeX does by itself."""
    text, last = element.text or "", element[-1] if len(element) else element
    if element.tag == "mi" and re.fullmatch("[Α-Ω∞]", text):
        element.set("mathvariant", "normal")
    elif element.tag == "mi" and len(text) > 1:
        element.set("class", "function")
    elif element.tag == "msup" and last.text in _PRIMES:
        element.tag = "mrow"  # the font's primes are raised already
    elif element.tag == "msubsup" and "".join(last.itertext()) in _PRIMES:
        primed = Element("mrow")
        primed.extend([element[0], last])
        element.tag, element[:] = "msub", [primed, element[1]]
    elif element.tag == "mrow" and last.get("form") == "postfix" and last.text == ")":
        if not any(part.tag in _TALL for part in element.iter()):
            element[0].attrib = last.attrib = {"stretchy": "false"}
    elif element.tag == "mover" and last.text == "\u203e":
        element.tag, element.attrib = "mrow", {"class": "conjugate"}
        element.remove(last)
