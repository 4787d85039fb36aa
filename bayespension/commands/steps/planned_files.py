"""The tables that a command may write, so that a clash is refused before any work."""

from bayespension.commands.steps.checks import Checked
from bayespension.study.schema import Study


def tables_of_run(checked: Checked) -> list[str]:
    study, fund = checked.study, checked.study.timeline().opening
    wanted = {
        ("history", "sustainability", *checked.totals): True,
        ("population",): fund.kind != "cash_flows",
        ("attribution",): study.attribution.paths,
        ("prior_sensitivity",): any(each.fixed is None for each in study.components.values()),
        ("differences", "outcome_differences"): study.all_scenarios(),
        ("valuation",): study.valuation,
        ("gains_and_losses",): study.valuations(),
        ("asset_mixes",): fund.assets,
        ("backtest", "backtest_fund"): study.backtest,
    }
    own = [f"{name}.csv" for names, needed in wanted.items() if needed for name in names]
    return [*own, *life_table_files(study), *evidence_files(study)]


def life_table_files(study: Study) -> list[str]:
    return ["life_tables.csv", "life_expectancies.csv"] if study.life_tables else []


def evidence_files(study: Study) -> list[str]:
    names = []
    for role, component in study.components.items():
        if component.fixed is None:
            tables = {"prior_checks", *(n for m in component.candidates for n in m.evidence_names)}
            names += [f"{role}_{table}.csv" for table in tables]
        if component.rivals or component.posterior:
            names.append("comparison.csv")
    return names
