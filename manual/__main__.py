"""`make manual` writes the generated tables into the pages, and draws the pictures."""

from alssm_cli.pictures.saving import save_picture
from manual.pages import DOCS, PAGES
from manual.pictures import concepts, runs, timing
from manual.tables import with_current_tables

for page in PAGES:
    page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
for name, drawing in (concepts.PICTURES | runs.PICTURES | timing.PICTURES).items():
    save_picture(DOCS / "pictures" / f"{name}.png", drawing)
