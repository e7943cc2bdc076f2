"""Import reports and plans as text."""

from rich.table import Table
from rich.text import Text

from reachcurve.report.tables import Column
from reachcurve.report.terminal import table, warning
from reachcurve.report.words import amount, counted, percent, printable
from reachcurve.runtime.resources import format_size
from reachcurve.schema.graphs import FollowedAccount, GraphInfo
from reachcurve.schema.results import Plan

_ROW_MEANINGS = {
    "follows": "a row `a b` means that a follows b",
    "flows": "a row `a b` means that posts go from a to b",
    "undirected": "a row `a b` means that each follows the other",
}


def _name(followed: FollowedAccount) -> str:
    is_named = followed.label not in (None, followed.account)
    return f"{followed.label} ({followed.account})" if is_named else followed.account


def graph_line(info: GraphInfo) -> Text:
    size = f": {counted(info.accounts, 'account')}, {counted(info.arcs, 'arc')}"
    return Text.assemble((printable(info.name), "bold"), size)


def graph_heading(info: GraphInfo) -> list[Text]:
    """Enough to see, above the curves, that a file was read the wrong way round."""
    line = graph_line(info)
    for most in info.most_followed[:1]:
        line.append(f"; most followed is {printable(_name(most), 60)} ({most.followers:,})")
    return [line, *map(warning, info.report.warnings)]


def import_report(info: GraphInfo) -> list[Text | Table]:
    report = info.report
    facts = {
        **report.detected,
        "format": report.format,
        "direction": f"{report.direction}: {_ROW_MEANINGS[report.direction]}",
        "rows": f"{report.rows:,}",
        "dropped": f"{counted(report.self_loops, 'self-loop')}, "
        f"{counted(report.duplicates, 'repeated row')}",
        "--p column": "can be used" if info.has_probabilities else "cannot be used",
        "counts on arcs": "kept" if info.has_counts else "all 1",
    }
    if columns := info.account_columns:
        facts["account table"] = ", ".join(f"{column.name} ({column.kind})" for column in columns)
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    grid.add_column(overflow="fold")
    for name, fact in facts.items():
        grid.add_row(Text(f" {printable(name)}"), Text(printable(fact)))
    most_followed = [
        Column("Most followed", [printable(_name(row)) for row in info.most_followed], False),
        Column("Followers", [f"{row.followers:,}" for row in info.most_followed]),
    ]
    blocks: list[Text | Table] = [graph_line(info), grid, table(most_followed)]
    if report.direction != "undirected":
        blocks.append(Text("If these are not the best-known accounts, try the other --direction."))
    return [*blocks, *map(warning, report.warnings)]


def plan_report(plan: Plan) -> list[Text | Table]:
    panels = plan.panels
    columns = [
        Column("p", [str(panel.p) for panel in panels], False),
        Column("Regime", [panel.regime for panel in panels], False),
        Column("Retweets\nfrom one", [amount(panel.branching_ratio) for panel in panels]),
        Column("Dies out", [percent(panel.extinction_probability) for panel in panels]),
        Column(
            "Samples:\nchoosing",
            [f"{x.samples.selection:,} {x.method or ''}".strip() for x in panels],
        ),
        Column("Samples:\nscoring", [f"{panel.samples.scoring:,}" for panel in panels]),
        Column("Memory", [format_size(panel.memory_bytes) for panel in panels]),
        Column("Seconds", [f"{panel.seconds:,.1f}" for panel in panels]),
    ]
    cost = (
        f"The study should take about {plan.seconds:,.1f} s and {format_size(plan.memory_bytes)}; "
        f"the limit is {format_size(plan.memory_limit_bytes)}."
    )
    verdict = [] if plan.fits else [warning(f"It does not fit. {plan.remedy}")]
    return [Text(_critical_p(plan)), table(columns), Text(cost), *verdict]


def _critical_p(plan: Plan) -> str:
    if plan.critical_p is None or plan.critical_p > 1:
        return "There is no critical p: cascades on this graph die out at any p."
    known = plan.thresholds.model_dump(exclude_none=True)
    estimates = ", ".join(f"{name} {value:.3g}" for name, value in known.items())
    return f"Critical p: {plan.critical_p:.3g} (estimates: {estimates})."
