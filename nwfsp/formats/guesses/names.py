"""Which names of the jobs do the setups of a sheet go by: their own, their products, or those in another column?"""

from collections.abc import Sequence

from nwfsp.formats.cells import words
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.setups import attribute_of
from nwfsp.formats.tables.orders import LABELS, job_names
from nwfsp.formats.tables.sheet import Sheet


class Names:
    """``by_heading`` has the names in lower case that each column of the orders and their products offers."""

    def __init__(self, tables: Sequence[Guess]) -> None:
        self._tables, self.jobs = tables, list(dict.fromkeys(filter(None, job_names(tables[0].with_roles()))))
        self._columns: dict[str, list[tuple[Guess, int]]] = {}
        self.by_heading = {"job": set(map(str.casefold, self.jobs))}
        places = [(guess, at) for guess in tables for at in range(len(guess.columns))]
        for guess, at in places:
            if guess.role(at).is_one_of("product"):
                self.by_heading.setdefault("product", set()).update(map(str.casefold, guess.columns[at].filled))
        for is_family in (True, False):
            for guess, at in places:
                role, key = guess.role(at), guess.table.keys[at]
                may_be_label = role.is_one_of(*LABELS[1:], "other", "customer", "description") and guess.header[at]
                if may_be_label and role.is_one_of("family") == is_family and not role.is_one_of("product"):
                    self._columns.setdefault(key, []).append((guess, at))
                    if not guess.columns[at].holds_times or role.is_one_of(*LABELS):
                        self.by_heading.setdefault(key, set()).update(map(str.casefold, guess.columns[at].filled))

    def known_to(self, sheet: Sheet) -> set[str]:
        """Return all names. A column of numbers counts only if the sheet names it, as in ``From width``."""
        named = {attribute_of(cells) for _, cells in sheet.grid.rows[:20]} | {" ".join(words.tokens(sheet.layout.by))}
        for key in (key for key in self._columns if " ".join(words.tokens(key)) in named):
            cells = (cell for guess, at in self._columns[key] for cell in guess.columns[at].filled)
            self.by_heading.setdefault(key, set(map(str.casefold, cells)))
        return set().union(*self.by_heading.values())

    def used_by(self, sheet: Sheet, header: list[str], used: set[str]) -> str:
        """Return the heading that a sheet goes by, and make that column a label of the jobs."""
        by = sheet.layout.by or self._likeliest(sheet, attribute_of(header), used)
        for key in (key for key in self._columns if words.tokens(key) == words.tokens(by)):
            for guess, at in (pair for pair in self._columns[key] if not pair[0].role(pair[1]).is_one_of(*LABELS)):
                guess.settle(at, "attribute")
        return by

    def _likeliest(self, sheet: Sheet, attribute: str, used: set[str]) -> str:
        for key in (key for key in self._columns if attribute and " ".join(words.tokens(key)) == attribute):
            return key
        jobs, products, orders = self.by_heading["job"], self.by_heading.get("product", set()), self._tables[0]
        if (both := used & (jobs | products)) and both <= jobs & products:
            name, product = orders.first("job"), orders.first("product")
            pairs = []
            if name is not None and product is not None:
                pairs = list(zip(orders.columns[name].cells, orders.columns[product].cells, strict=True))
            if any(a.casefold() != b.casefold() and {a.casefold(), b.casefold()} & both for a, b in pairs):
                answers = (sheet.answer(f"{kind}s", "by", kind) for kind in ("job", "product"))
                sheet.ask("these names are both jobs and products. Which are meant?", *answers)
            if len(jobs) > len(products & jobs):
                return "product"
        return max(self.by_heading, key=lambda key: len(used & self.by_heading[key]))
