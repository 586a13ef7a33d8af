"""The little Markdown that the reference needs."""

import inspect
import re


def table(header, rows):
    lines = [header, ["---"] * len(header), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def summary(thing):
    """The first paragraph of its own docstring, on one line."""
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    made_up = inspect.isclass(thing) and (text or "").startswith(f"{thing.__name__}(")  # as dataclasses do
    return "" if made_up else " ".join(inspect.cleandoc(text or "").split("\n\n")[0].split())


def page(title, *parts):
    note = "<!-- Written by `make docs`. To change it, change the code. -->"
    return "\n\n".join([f"# {title}", note, *filter(None, parts)]) + "\n"
