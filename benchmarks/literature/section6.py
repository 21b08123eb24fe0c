"""Section 6 of Lin, Wang, Lee and Chew: its three tables and two figures, beside its values."""

import argparse
import itertools
import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import print_table, reference
from llptl_oss import Assumptions, build_problem, dataset, evaluate
from llptl_oss.model.text.wording import gap_text
from llptl_oss.outputs import plot_map, plot_sweep
from llptl_oss.outputs.files.writing import write_atomically
from llptl_oss.outputs.plots.canvas import new_figure, png_bytes
from llptl_oss.studies import compare, sweep

DS1 = dataset("ds1")
KEY = ["cost", "xi", "alpha", "gamma"]
ALPHAS = [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("section6"), help="figures, saved cases")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each case")
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler")
    options = vars(parser.parse_args())
    options["folder"] = out = options.pop("out")
    started = time.perf_counter()

    compared = pd.concat(
        finished(compare(DS1, Assumptions(cost=cost, xi=xi, alpha=alpha), **options))
        .reset_index()
        .assign(cost=cost, xi=xi, alpha=alpha)
        for alpha, cost, xi in itertools.product([1.0, 0.8], [500, 1000], [0.5, 1.0, 1.5])
    )
    compared = beside_paper(compared)
    choice_models(compared.query("alpha == 1 and xi <= 1"))
    profit_loss(compared)
    write_atomically(out / "paper-maps.png", maps(compared))

    xis = [0.05, 0.1, 0.3, 0.5, 0.7, 1.0, 1.3, 1.5]
    by_xi = pd.concat(
        finished(sweep(DS1, cost=cost, gamma=gamma, xi=xis, **options))
        for cost, gamma in [(500, 1), (500, 10), (1000, 10)]
    )
    by_xi = beside_paper(by_xi)
    print("\n## Impact of xi")
    print_table(
        ["Cost", "Gamma", "Xi", "Profit", "Revenue", "Sites", "Gap"],
        (
            [f"{case.cost:g}", f"{case.gamma:g}", f"{case.xi:g}", *figures(case)]
            for case in by_xi.itertuples()
        ),
    )

    by_alpha = finished(sweep(DS1, cost=500, gamma=[1, 10], alpha=ALPHAS, **options))
    write_atomically(out / "paper-alpha.png", png_bytes(plot_sweep(by_alpha, "alpha"), dpi=80))
    print("\n## Impact of alpha")
    print_table(
        ["Gamma", "Alpha", "Profit", "Revenue", "Sites", "Gap"],
        (
            [f"{case.gamma:g}", f"{case.alpha:g}", *figures(case)]
            for case in beside_paper(by_alpha).itertuples()
        ),
    )

    cases = pd.concat([compared, by_xi]).dropna(subset="paper_profit").drop_duplicates(KEY)
    excess = cases["profit"].round() - cases["paper_profit"]
    print(
        f"\nOf {len(cases)} printed profits, ours equal {(excess == 0).sum()} to the unit, exceed "
        f"{(excess > 0).sum()} and fall short of {(excess < 0).sum()}. "
        f"{(cases['status'] == 'optimal').sum()} are proved to a gap of {options['gap']:g}. The "
        f"largest difference from `optimum` is {(cases.profit - cases.optimum).abs().max():.3f}. "
        f"This run took {time.perf_counter() - started:.0f} s; the figures are in {out}."
    )


def finished(table: pd.DataFrame) -> pd.DataFrame:
    if table["profit"].isna().any():
        sys.exit("Not every case was solved. Run the same command again to resume.")
    return table


def beside_paper(table: pd.DataFrame) -> pd.DataFrame:
    paper = reference("paper_profits").astype(dict.fromkeys(KEY, float))
    return table.astype(dict.fromkeys(KEY, float)).merge(paper, how="left", on=KEY)


def both(ours: float, printed: float, decimals: int = 0) -> str:
    """Return our value and, in brackets, the paper's where it has one; bold if they differ."""
    if pd.isna(printed):
        return f"{ours:z,.{decimals}f}"
    text = f"{ours:z,.{decimals}f} ({printed:z,.{decimals}f})"
    # The paper takes its percentages from rounded profits, which can move their last digit.
    return text if abs(ours - printed) <= (0.05 if decimals else 0.5) else f"**{text}**"


def figures(case) -> list[str]:
    return [
        both(case.profit, case.paper_profit),
        both(case.revenue, case.paper_revenue),
        both(case.site_count, case.paper_open_sites),
        gap_text(case.gap),
    ]


def choice_models(table: pd.DataFrame) -> None:
    # The paper's own percentages follow from its profits, not from its one misprinted revenue.
    revenue = table["paper_profit"] + table["cost"] * table["paper_open_sites"]
    under_mnl = revenue.groupby([table["cost"], table["xi"]]).transform("last")
    print("\n## Choice models")
    print_table(
        ["Cost", "Xi", "Model", "Profit", "Revenue", "Sites", "Gap", "Δ %"],
        (
            [
                *(f"{case.cost:g}", f"{case.xi:g}", case.model, *figures(case)),
                both(100 * case.delta, 100 * printed, 2),
            ]
            for case, printed in zip(table.itertuples(), under_mnl / revenue - 1, strict=True)
        ),
    )


def profit_loss(table: pd.DataFrame) -> None:
    def rows():
        for (alpha, cost, xi), models in table.groupby(["alpha", "cost", "xi"]):
            mnl = models.iloc[-1]
            for case in models.iloc[:-1].itertuples():
                printed = 1 - case.paper_profit_of_mnl_plan / case.paper_profit
                yield [
                    *(f"{alpha:g}", f"{cost:g}", f"{xi:g}", case.model),
                    both(case.profit, case.paper_profit),
                    both(mnl[f"profit_under_{case.model}"], case.paper_profit_of_mnl_plan),
                    both(100 * mnl[f"rel_loss_under_{case.model}"], 100 * printed, 2),
                    gap_text(case.gap),
                    gap_text(mnl["gap"]),
                ]

    print("\n## Profit lost by planning under MNL")
    header = ["Alpha", "Cost", "Xi", "Model", "Best profit", "MNL plan's profit", "RelLoss %"]
    print_table([*header, "Gap", "MNL's gap"], rows())


def maps(table: pd.DataFrame) -> bytes:
    figure = new_figure(13, 8)
    cases = table.query("alpha == 1 and cost == 1000 and xi == 1").itertuples()
    for place, (case, ax) in enumerate(zip(cases, figure.subplots(2, 3).flat, strict=True)):
        problem = build_problem(DS1, Assumptions(cost=1000, gamma=case.gamma))
        plot_map(evaluate(problem, case.open_sites), DS1, ax=ax, legend=place == 2, top_share=1)
        ax.set_title(
            f"{case.model}: {case.site_count} sites, profit {case.profit:,.0f}", loc="left"
        )
    return png_bytes(figure, dpi=80)


if __name__ == "__main__":
    main()
