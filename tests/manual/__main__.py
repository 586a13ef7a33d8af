"""`make docs`, or `python -m tests.manual`: writes docs/reference from the code."""

from tests.manual.pages import FOLDER, pages

FOLDER.mkdir(exist_ok=True)
for name, text in pages().items():
    (FOLDER / name).write_text(text, encoding="utf-8")
