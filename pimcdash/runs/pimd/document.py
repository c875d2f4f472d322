"""i-PI's input and checkpoint files, which share one XML schema."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from pimcdash.runs.pimd.notation import Quantity, atomic_units_in, file_in, listed
from pimcdash.text.cells import quoted, to_number
from pimcdash.text.decode import read_text
from sampler.errors import UserError

_MOST_BYTES = 200 * 10**6  # a checkpoint holds every bead


@dataclass(frozen=True)
class Document:
    path: Path
    root: Element

    def refusal(self, fault: str) -> UserError:
        return UserError(f"{self.path}: {fault}")

    def entries(self, element: Element) -> list[str]:
        """An array, which may stand in a file of its own."""
        if element.get("mode", "").strip() != "file":
            return listed(element.text)
        lines = read_text(self.named_file(element), limit=_MOST_BYTES).splitlines()
        return [word for line in lines for word in line.partition("#")[0].split()]

    def named_file(self, element: Element) -> Path:
        name = (element.text or "").strip()
        if file := file_in(self.path.parent, name):
            return file
        raise self.refusal(f"<{element.tag}> names {quoted(name)}, which is not in this folder; copy it there")

    def amount(self, text: str | None, element: Element, quantity: Quantity) -> float:
        """A positive number in the element's units, in atomic units."""
        number = to_number((text or "").strip())
        if number is None or not 0 < number < math.inf or "," in (text or ""):
            raise self.refusal(f"<{element.tag}> holds {quoted((text or '').strip())}; give a positive number")
        return number * atomic_units_in(element.get("units", ""), quantity, str(self.path))

    def whole(self, text: str, meaning: str) -> int:
        try:
            return int(text)
        except ValueError:
            raise self.refusal(f"{meaning} is {quoted(text)}; give a whole number") from None


def read_document(path: Path) -> Document:
    """A document type is refused, and with it every entity and outside reference."""
    try:
        root = fromstring(read_text(path, limit=_MOST_BYTES).lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise UserError(f"{path} declares a document type or entities; write out their text, and remove them") from None
    except ParseError as error:
        raise UserError(f"{path} is not valid XML ({error}); give the file that i-PI ran") from None
    if root.tag != "simulation":
        raise UserError(f"{path} is no input of i-PI, which begins with <simulation>; check the path")
    return Document(path, root)


def setting(element: Element | None, attribute: str, default: str) -> str:
    return default if element is None else element.get(attribute, default).strip()
