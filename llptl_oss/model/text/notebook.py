"""How a result shows itself in a notebook."""

from html import escape

from llptl_oss.model.internals import labels_of
from llptl_oss.model.text import network_wording, wording
from llptl_oss.model.text.advice import advice
from llptl_oss.model.text.cautions import following, leading
from llptl_oss.model.text.segment_wording import on_offers, segment_figures
from llptl_oss.model.text.wording import Outcome

_MOST_LISTED = 10


def result_html(result: Outcome) -> str:
    """Return the headline figures and the open sites that matter most, as an HTML fragment."""
    plan, figures = wording.plan_of(result), wording.figures(result)
    sentences = [wording.verdict(result), *(f"It breaks a rule: {r}." for r in plan.broken_rules)]
    cautions = labels_of(plan.problem).cautions
    sentences += [*following(cautions), *advice(result), *on_offers(plan)]
    sentences += [*wording.on_room(plan), *network_wording.remarks(plan)]
    parts = [
        *(f"<p><em>{escape(caution)}</em></p>" for caution in leading(cautions)),
        f"<p><strong>{wording.headline(result)}.</strong> {escape(' '.join(sentences))}</p>",
        _table(list(figures), [list(figures.values())]),
    ]
    decimals = wording.money_decimals(plan)
    for cells in filter(None, (network_wording.comparison(plan, decimals), segment_figures(plan))):
        parts.append(_table(list(cells), list(map(list, zip(*cells.values(), strict=True)))))
    sites = plan.sites.query("open")
    rank = wording.ranking_column(sites)
    sites = sites.sort_values(rank, ascending=False, kind="stable")
    columns = sites[["site", "demand", "cost", rank]].head(_MOST_LISTED)
    rows = [
        [str(site), *(wording.amount(value, decimals) for value in values)]
        for site, *values in columns.itertuples(index=False)
    ]
    if rows:
        last = "Revenue" if rank == "revenue" else "Profit lost if closed"
        parts.append(_table(["Open site", "Demand", "Cost", last], rows))
    if len(sites) > len(rows):
        parts.append(f"<p>{len(sites) - len(rows):,} more in <code>plan.sites</code>.</p>")
    # Without these classes a notebook typesets whatever stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
