"""The English and Italian words that head columns and label rows."""

import re
import unicodedata

# Only words with one meaning belong here: a wrong match is a silent misread.
_HEADERS = {
    "year": "anno annoa anno_accademico esercizio fy fiscal_year financial_year calendar_year "
    "date data observation_date time time_period period periodo",
    "month": "mese",
    "age": "eta ages eta_x age_x age_year eta_anno",
    "sex": "sesso gender genere",
    "id": "member_id person_id employee_id matricola identificativo",
    "seniority": "service years_of_service service_years anzianita anzianita_contributiva "
    "anni_di_servizio anni_di_contribuzione",
    "age_band": "age_group age_class classe_di_eta classe_eta fascia_di_eta fascia_eta",
    "service_band": "seniority_band classe_di_anzianita fascia_di_anzianita",
    "state": "stato",
    "from": "from_state da",
    "to": "to_state",
    "value": "valore obs_value osservazione",
    "count": "headcount head_count numero conteggio numerosita",
    "contributions": "contribution contributi entrate_contributive",
    "benefits": "benefit benefit_payments benefits_paid prestazioni",
    "expenses": "expense spese costi spese_di_gestione",
    "deaths": "decessi morti",
    "exposure": "exposures exposure_to_risk esposizione esposti esposti_al_rischio",
    "salary": "salaries stipendio retribuzione salario",
    "income": "reddito",
    "pension": "annual_pension pensione importo_pensione",
    "notional_account": "montante montante_contributivo",
    "coefficient": "coefficiente coefficiente_di_trasformazione",
    "population": "popolazione",
    "returns": "return rendimento rendimenti",
    "inflation": "inflazione",
    "unemployment": "unemployment_rate disoccupazione tasso_di_disoccupazione",
    "wage_growth": "crescita_salariale",
    "qx": "q_x probability_of_death death_probability probabilita_di_morte",
    "lx": "l_x survivors sopravviventi",
    "mx": "m_x death_rate death_rates tasso_di_mortalita",
}
_NAMES = {word: name for name, words in _HEADERS.items() for word in (name, *words.split())}
# Scales such as "thousands" are absent on purpose: such a header must not pass for plain amounts.
_UNIT = re.compile(r"(_in)?_(eur|euros?|usd|gbp|chf|years|anni|percent|pct|per_mille|per_1000)$")

KEYS = (
    "year",
    "age",
    "id",
    "seniority",
    "age_band",
    "service_band",
    "state",
    "from",
    "term",
    "years_to_retirement",
)
MEASURES = ("contributions", "benefits", "expenses", "deaths", "exposure", "returns", "inflation")
SEXES = {
    **dict.fromkeys(("female", "females", "f", "woman", "women"), "female"),
    **dict.fromkeys(("femmina", "femmine", "donna", "donne"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men"), "male"),
    **dict.fromkeys(("maschio", "maschi", "uomo", "uomini"), "male"),
    **dict.fromkeys(("total", "totale", "t", "both", "both_sexes", "maschi_e_femmine"), "total"),
}
TOTAL = r"(?:grand |sub-? ?)?total[eis]?(?: generale| complessivo)?:?"
SUMMARY = rf"(?:{TOTAL}|sum|somma|average|mean|media|all ages|_t)(?:[ :].*)?"


def plain(name: object) -> str:
    """A header without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spelt = unaccented.lower().replace("%", " percent ").replace("‰", " per mille ")
    return re.sub(r"[\W_]+", "_", spelt).strip("_")


def known_name(header: object) -> str | None:
    """The expected column that a header stands for, if any."""
    words = plain(header)
    if words in _NAMES:
        return _NAMES[words]
    name = _NAMES.get(_UNIT.sub("", words))
    # "Contributions %" is a rate, not the amounts.
    rate = name in ("returns", "inflation", "unemployment", "wage_growth", "coefficient", "value")
    return name if rate or name in ("qx", "mx") or scale_in(words) is None else None


def scale_in(header: str) -> str | None:
    """`percent` or `per-mille`, where a header says so."""
    words = f"_{plain(header)}_"
    if re.search("_per_?mille_|_per_1_?000_", words):
        return "per-mille"
    return (
        "percent" if re.search("_(percent|per_cent|pct|percentuale|percentage)_", words) else None
    )


def multiple_in(text: str) -> str | None:
    """A word such as `thousands` in a title, header or unit."""
    words = "thousands?|millions?|billions?|migliaia|milioni|miliardi|ths|mio|mln|[km](?:eur|usd)"
    match = re.search(f"_({words}|(?<![0-9]_)000s?)_", f"_{plain(text)}_")
    return match[1] if match else None


def sex_in(title: str) -> str:
    """The one sex that a title names, or else `total`."""
    named = {SEXES[word] for word in plain(title).split("_") if len(word) > 3 and word in SEXES}
    named -= {"total"}
    return named.pop() if len(named) == 1 else "total"
