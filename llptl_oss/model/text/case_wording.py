"""A business case in words and figures."""

from llptl_oss.model.business_case import BusinessCase
from llptl_oss.model.internals import horizon_of, labels_of
from llptl_oss.model.problem import Problem
from llptl_oss.model.text.wording import amount, count_text


def payback_text(case: BusinessCase) -> str:
    if case.payback_years is None:
        return f"not in {count_text(len(case.years), 'year')}"
    return f"{case.payback_years:.1f} years" if case.payback_years else "at once"


def case_text(case: BusinessCase, problem: Problem, decimals: int) -> str:
    """Say what the plan takes, when that is earned back, and what it is worth."""
    labels, horizon = labels_of(problem), horizon_of(problem)
    assert horizon is not None
    capital, npv = (
        f"{amount(each, decimals)} {labels.currency or ''}".strip()
        for each in (abs(case.capital), case.npv)
    )
    takes = f"{'takes' if case.capital > 0 else 'frees'} {capital} of capital"
    back = f"pays back after {payback_text(case)}" if case.payback_years else "pays from the start"
    if case.payback_years is None:
        back = f"does not pay back within {count_text(horizon.years, 'year')}"
    rates = f", discounted at {100 * horizon.discount_rate:g}%" * bool(horizon.discount_rate)
    against = f" against {labels.baseline}" * bool(problem.today)
    return (
        f"It {takes if case.capital else 'takes no capital'}, and {back}. Over "
        f"{count_text(horizon.years, 'year')}{rates}, its net present value{against} is {npv}."
    )


def cash_by_year(case: BusinessCase, decimals: int) -> dict[str, list[str]]:
    """Return a row for each year, as columns of text."""
    headings = ("Capital", "Revenue", "Cost", "Cash flow", "Cash so far", "Discounted")
    years, *columns = zip(*case.years, strict=True)
    return {"Year": [*map(str, years)]} | {
        heading: [amount(value, decimals) for value in column]
        for heading, column in zip(headings, columns, strict=True)
    }
