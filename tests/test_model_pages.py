import re
import runpy

import pytest
from support import MODELS, ROOT

UPDATE = runpy.run_path(str(ROOT / "docs" / "update.py"))
page_of, refreshed = UPDATE["page_of"], UPDATE["refreshed"]


@pytest.mark.parametrize("model", MODELS)
def test_the_page_is_up_to_date(model):
    text = page_of(model).read_text(encoding="utf-8")
    assert refreshed(model, text) == text, "the page is stale; run: python docs/update.py"


def test_a_stale_row_is_rewritten_and_the_prose_is_kept():
    text = page_of("facility").read_text(encoding="utf-8")
    stale = re.sub(r"\| `fixed_cost` .*\n", "", text)
    assert stale != text
    assert refreshed("facility", f"{stale}More prose.") == f"{text}More prose."


def test_a_page_without_its_markers_is_refused():
    with pytest.raises(ValueError, match="generated: settings"):
        refreshed("facility", "# facility")
