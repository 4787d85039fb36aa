"""What should qualify the results, on their first screen."""

from collections.abc import Iterator

from bayespension.errors import listing
from bayespension.report.tables import ResultTables


def cautions(results: ResultTables) -> Iterator[tuple[bool, str, str]]:
    """Whether each caution voids the results, its heading and its text."""
    manifest = results.manifest
    for role, fit in manifest["fits"].items():
        if fit["failures"]:
            yield (
                True,
                f"The {role} model did not converge",
                f"{'; '.join(fit['failures'])}. Do not rely on these results.",
            )
    for status in ("synthetic", "reconstructed", "assumed"):
        provenance = manifest["study"]["provenance"]
        if names := [name for name in provenance if provenance[name]["status"] == status]:
            yield False, status.capitalize(), f"{'; '.join(names)}."
    if results.has("prior_sensitivity"):
        table = results.table("prior_sensitivity")
        decided = table[table["sensitive"].astype(bool) & (table["quantity"] != table["prior"])]
        if len(decided):
            priors = (decided["component"] + " " + decided["prior"]).unique()
            yield False, "Priors that move these results", f"{listing(priors)}."
    for note in manifest["notes"]:
        if any(
            words in note
            for words in ("explosive", "held at its floor", "means little:", "fit did not converge")
        ):
            scenario, _, text = note.partition(": ")
            yield False, f"Scenario {scenario}", text
