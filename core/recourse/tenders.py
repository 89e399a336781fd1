"""Tenders: the few sums of the plan's columns through which many scenarios' rows see the plan."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from chainhedge.core.arrays import Floats, Ints, Sparse, product, sum_by
from chainhedge.core.formulation import Program


@dataclass(frozen=True)
class Tenders:
    """The `rows` of a link that have entries are `factor` times their `tender` in `sums`."""

    sums: Sparse
    rows: Ints
    tender: Ints
    factor: Floats

    @classmethod
    def of(cls, link: Sparse) -> "Tenders":
        """The distinct rows of a link, each with a first entry of 1."""
        link = link.copy()
        link.sum_duplicates()
        link.eliminate_zeros()
        rows = np.flatnonzero(np.diff(link.indptr))
        factor = link.data[link.indptr[rows]]
        unit = csr_array(diags_array(1 / factor) @ link[rows])
        unit.sort_indices()
        numbers: dict[bytes, int] = {}
        spans = map(slice, unit.indptr[:-1], unit.indptr[1:])
        keys = (unit.indices[span].tobytes() + unit.data[span].tobytes() for span in spans)
        tender = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
        return cls(unit[np.unique(tender, return_index=True)[1]], rows, tender, factor)


def with_tender_columns(first: Program, link: Sparse) -> tuple[Program, Sparse]:
    """A new column for each sum, and the link through those, unless more columns would link."""
    tenders = Tenders.of(link)
    sums, single = tenders.sums, np.diff(tenders.sums.indptr) == 1
    if single.all() or len(single) > len(np.unique(sums.indices)):
        return first, link
    column = np.where(single, sums.indices[sums.indptr[:-1]], first.size + np.cumsum(~single) - 1)
    added, count = sums[np.flatnonzero(~single)], int((~single).sum())
    entries, ends = added.tocoo(), []
    for rising, falling in ((first.lower, first.upper), (first.upper, first.lower)):
        at = np.where(entries.data > 0, rising[entries.col], falling[entries.col])
        ends.append(sum_by(entries.row, product(entries.data, at), count))
    wider = replace(
        first,
        cost=np.pad(first.cost, (0, count)),
        lower=np.append(first.lower, ends[0]),
        upper=np.append(first.upper, ends[1]),
        step=np.pad(first.step, (0, count)),
        matrix=csr_array(hstack([first.matrix, csr_array((len(first.row_lower), count))], "csr")),
    )
    definitions = csr_array(hstack([added, -eye_array(count)], "csr"))
    through = (tenders.factor, (tenders.rows, column[tenders.tender]))
    return (
        wider.with_rows(definitions, np.zeros(count), np.zeros(count)),
        csr_array(through, (link.shape[0], wider.size)),
    )
