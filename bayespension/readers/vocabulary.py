"""The words that head columns and label rows, in six languages."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

# Only words with one meaning belong here: a wrong match is a silent misread.
_HEADERS = {
    "year": "anno annoa anno_accademico esercizio fy fiscal_year financial_year calendar_year "
    "date data observation_date time time_period period periodo "
    "annee exercice periode jahr geschaftsjahr datum ano ejercicio fecha jaar boekjaar",
    "month": "mese mois monat mes maand",
    "quarter": "trimestre quartal kwartaal",
    "age": "eta ages eta_x age_x age_year eta_anno alter edad leeftijd",
    "sex": "sesso gender genere sexe geschlecht sexo geslacht",
    "id": "member_id person_id employee_id matricola identificativo matricule identifiant "
    "personalnummer mitgliedsnummer matricula identificador nummer deelnemersnummer",
    "seniority": "service years_of_service service_years anzianita anzianita_contributiva "
    "anni_di_servizio anni_di_contribuzione anciennete annees_de_service dienstjahre dienstzeit "
    "antiguedad anos_de_servicio dienstjaren diensttijd",
    "age_band": "age_group age_class classe_di_eta classe_eta fascia_di_eta fascia_eta "
    "tranche_d_age classe_d_age altersgruppe altersklasse grupo_de_edad leeftijdsgroep",
    "service_band": "seniority_band classe_di_anzianita fascia_di_anzianita",
    "entry_age": "age_at_entry age_at_hire hire_age eta_di_ingresso eintrittsalter",
    "term": "maturity tenor scadenza laufzeit echeance plazo looptijd",
    "birth_date": "date_of_birth birthdate dob d_o_b data_di_nascita data_nascita "
    "date_de_naissance date_naissance geburtsdatum fecha_de_nacimiento fecha_nacimiento "
    "geboortedatum",
    "hire_date": "date_of_hire hiredate doh data_di_assunzione data_assunzione data_di_iscrizione "
    "data_iscrizione date_d_embauche date_embauche date_d_entree date_d_affiliation "
    "eintrittsdatum eintritt fecha_de_alta fecha_alta fecha_de_ingreso datum_in_dienst "
    "datum_indiensttreding",
    "state": "stato",
    "status": "statut estado situacion",
    "from": "from_state da",
    "to": "to_state",
    "value": "valore obs_value osservazione valeur wert valor waarde",
    "count": "headcount head_count numero conteggio numerosita effectif effectifs nombre anzahl "
    "cantidad aantal",
    "contributions": "contribution contributi entrate_contributive cotisations beitrage "
    "cotizaciones aportaciones premies bijdragen",
    "benefits": "benefit benefit_payments benefits_paid prestazioni prestations leistungen "
    "prestaciones uitkeringen",
    "expenses": "expense spese costi spese_di_gestione frais frais_de_gestion kosten "
    "verwaltungskosten gastos uitvoeringskosten",
    "refunds": "refund refunds_paid contribution_refunds refunds_of_contributions rimborsi",
    "deaths": "decessi morti deces sterbefalle gestorbene defunciones overledenen",
    "exposure": "exposures exposure_to_risk esposizione esposti esposti_al_rischio exposition "
    "exposicion expuestos",
    "salary": "salaries stipendio retribuzione salario salaire gehalt sueldo salaris",
    "income": "reddito",
    "pension": "annual_pension pensione importo_pensione rente pensioen",
    "notional_account": "montante montante_contributivo",
    "coefficient": "coefficiente coefficiente_di_trasformazione",
    "population": "popolazione bevolkerung poblacion bevolking",
    "returns": "return rendimento rendimenti rendement rendite rentabilidad rendimiento",
    "inflation": "inflazione inflacion inflatie inflationsrate",
    "unemployment": "unemployment_rate disoccupazione tasso_di_disoccupazione chomage "
    "arbeitslosenquote desempleo werkloosheid",
    "wage_growth": "crescita_salariale lohnwachstum crecimiento_salarial loongroei",
    "qx": "q_x probability_of_death death_probability probabilita_di_morte "
    "sterbewahrscheinlichkeit sterftekans",
    "lx": "l_x survivors sopravviventi survivants uberlebende supervivientes",
    "mx": "m_x death_rate death_rates tasso_di_mortalita",
}
_NAMES = {word: name for name, words in _HEADERS.items() for word in (name, *words.split())}
# Longer headers, which give way to those above.
_PHRASES = {
    "year": "(plan|policy|tax|valuation|reporting|accounting|scheme)_year|fye|stichtag|peildatum"
    "|((fiscal|financial|plan)_)?year_end(ed|ing)?(_[a-z]+_[0-9]+|_[0-9]+_[a-z]+)?"
    "|as_(of|at)(_date)?|(valuation|extract|report|census|snapshot)_date",
    "id": "(member|membership|employee|person|participant|pensioner|staff|payroll|personnel|emp)"
    "_?(id|no|nr|num|number|ref|reference)|ssn|ni_number|codice_fiscale|personeelsnummer",
    "age": "(exact|attained|current)_age(_x|_a)?|age_nearest(_birthday)?|age_at_valuation(_date)?"
    "|age_(by_)?(years_of_)?(service|seniority)|age_last(_birthday)?",
    "seniority": "(credited|pensionable|total|past)_service|years_service|yos"
    "|service_(in_)?months|months_of_service"
    "|(completed_)?years_of_(credited_|completed_|pensionable_)?service",
    "birth_date": "born|birth_year|year_of_birth|anno_di_nascita|annee_de_naissance|geburtsjahr"
    "|ano_de_nacimiento|geboortejaar",
    "hire_date": "hired|joined|(entry|joining|join|employment|membership)_date"
    "|date_(of_)?(entry|joining|employment|hired|joined)(_scheme|_plan)?",
    "status": "(member|membership|employee|employment|participant|plan|scheme)_status|status_code",
    # Life tables print a symbol under the words that explain it.
    "qx": "death_probability_[a-z]|.+_qx",
    "lx": ".+_lx",
    "mx": ".+_mx",
}
_AXES = {
    "(entry|hire|issue|joining)_ages?(?!_normal)|ages?_(at|of|on)_(entry|hire|issue|joining)"
    "|eta_(di|all)_(ingresso|entrata|assunzione)|age_(a_l|d)_(entree|embauche)|eintrittsalter"
    "|edad_de_(ingreso|entrada)|toetredingsleeftijd": ("entry_age",),
    "years_(to|until|from|before)_(normal_)?(retirement|eligibility)": ("years_to_retirement",),
    "years?_of_(birth|hire|entry)|(birth|hire|entry)_years?|cohorts?|born|grades?"
    "|age_plus_(service|seniority)|service_plus_age|points"
    "|(salary|pay|income)_(bands?|class|classes|groups?)": ("another axis",),
    "(attained|current)_ages?": ("age",),
    "(?<!civil_)(?<!public_)(?<!_in_)service(?!_retire|_pension)|seniority|tenure|yos|anzianita"
    "|anciennete|dienstjahre|dienstzeit|antiguedad|dienstjaren": ("seniority",),
    "ages?|eta|alter|edad|leeftijd": ("age", "entry_age"),
    "(?<!long_)(?<!short_)terms?|maturity|maturities|tenor|scadenza|laufzeit|echeance": ("term",),
    "duration|durata|policy_years?": ("duration", "seniority", "term"),
    "(calendar|projection)_years?": ("year",),
    "(?<=^_)year(?!_of)": ("term", "year", "seniority", "duration"),
    "paths?|scenarios?|trials?|sim(ulation)?s?": ("path",),
}
"""The words for an axis of a grid, and the axes that they may mean, the likeliest first."""
_PERIODS = {
    24: "semi_?monthly|twice_monthly|quincenal",
    13: "(four|4)_?weekly|vierwekelijks|4_weken",
    26: "fortnightly|(bi|two|2)_?weekly",
    12: "monthly|per_month|a_month|mensile|mensuel(le)?|monatlich|monats[a-z]+|mensual"
    "|maandelijks|per_maand|maand[a-z]+|per_(mo|mth|mese|monat)|pro_monat|par_mois|al_mese|pcm",
    52: "weekly|per_week|settimanale|hebdomadaire|wochentlich|semanal",
    4: "quarterly|per_quarter|trimestrale|trimestriel(le)?",
    2: "semi_?annual(ly)?|half_?yearly|semestrale",
}
_SHORT_PERIODS = {12: "p_?m|mth|mthly", 52: "p_?w|per_wk|wkly"}
"""Safe in a header, but not in a title or a cell."""
_PARTS_OF_A_YEAR = {
    12: "months|mesi|mois|monaten?|meses|maanden",
    4: "quarters|trimestres|trimestri",
    52: "weeks|settimane|semanas",
    365: "days|giorni|jours|tage",
}
CURRENCY_CODES = (
    *("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "JPY", "CNY", "HKD", "SGD", "INR", "KRW"),
    *("SEK", "NOK", "DKK", "ISK", "PLN", "CZK", "HUF", "RON", "BGN", "TRY", "ILS", "ZAR", "AED"),
    *("BRL", "MXN", "CLP", "ARS", "TWD"),
)
MULTIPLES = (
    "thousands?|millions?|billions?|migliaia|milioni|miliardi|milliers|tausend|tsd|ths|mio|mln"
    "|lakhs?|crores?|cents|pence|[kmt](?:eur|usd|gbp|chf|sek|nok|dkk|pln|czk|kr)"
)
_QUALIFIER = (
    "annual|annuali[sz]ed|yearly|per_year|per_annum|p_?a|gross|current|pensionable|base|basic"
    "|average|avg|mean|amount|annua|annuo|lord[ao]|medi[ao]|annuel(le)?|brute?|brutto|bruto|moyen"
    f"|anual|in|euros?|{'|'.join(CURRENCY_CODES).lower()}|000s?|{MULTIPLES}"
    f"|{'|'.join([*_PERIODS.values(), *_SHORT_PERIODS.values()])}"
)
AMOUNTS = {
    "salary": "salary|pay|earnings|wages?|compensation|stipendio|retribuzione|salaire|remuneration"
    "|(jahres|monats|brutto)*(gehalt|lohn|entgelt)|salario|sueldo|(jaar|maand)?(salaris|loon)",
    "pension": "pension(_in_payment)?|benefit|annuity|pensione|(jahres|monats)?rente"
    "|(jaar|maand)?pensioen",
    "total_salary": f"total_(({_QUALIFIER})_)*(salary|salaries|pay|payroll|earnings|wages)|payroll"
    "|monte_(salari|retributivo)|masse_salariale|(lohn|gehalts)summe|masa_salarial|loonsom",
    "total_pension": f"total_(({_QUALIFIER})_)*(pensions?|benefits?)",
    "accrued_pension": "(accrued|deferred|preserved|vested)_(pension|benefit)",
    "contributions": "(total_)?contributions?(_received)?|contributi|cotisations|beitrage",
    "benefits": "(total_)?(benefits?|pensions)(_paid|_payments)?|prestazioni|prestations"
    "|leistungen",
    "expenses": "(admin_|administrative_|administration_)?(expenses|costs)|spese|frais|kosten",
}
"""What a header holds besides words such as annual, monthly, gross and EUR."""
# Scales such as "thousands" are absent on purpose: such a header must not pass for plain amounts.
_UNIT = re.compile(
    r"(_in)?_(eur|euros?|usd|gbp|chf|years|yrs|anni|ans|jahren?|anos|jaren|percent|pct|per_mille"
    r"|per_1_?0+|(dd_mm|mm_dd)_yyyy|yyyy_mm_dd)$"
)

_SCALES = {
    10**6: "per_million|ppm",
    100_000: "per_hundred_thousand",
    10_000: "bps?|basis_points?|per_ten_thousand",
    1000: "per_?mille?|promille|per_thousand|pour_mille",
    100: "percent|per_cent|pct|percentuale|percentages?|per_hundred|prozent|pour_?cent(age)?",
}
_TIMES = r"_(?:per|pour|pro|je|por|x|times)_?(10*(?:_000)*)_|_(1_?000)_?[qm]_?x_"
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:\(|\b(?:in|en) )(?:%|per ?cent|pct|prozent)|‰|basis points|promille"
    r"|(?:\bx|×) ?1[0,]*00\b"
    r"|\b(?:per|pour|pro|je|por) (?:1[0,. ]*00\b|hundred(?: thousand)?|thousand|mille|million)"
)
_SOME_BASIS_POINTS = re.compile(r"(?i)\b[0-9]{1,3} ?(?:bps?|basis points)")
_QUANTITY = re.compile(
    rf"(?i)(?:(?<![\w.,])(?!(?:19|20)\d\d\b)[\d.,]*\d|nearest) ?"
    rf"(?:{MULTIPLES}|[km]|bn|bps?|basis points|‰"
    r"|per [\d, ]+|per (?:hundred|thousand|mille))(?![a-z])"
    r"|(?-i:Thousand (?!Euro|Dollar|Pound|Person|People|Member)[A-Z][a-z]+)"
)
NO_HEADER = "(column "
"""How the stand-in for a column's missing header begins."""
KEYS = (
    "year",
    "age",
    "birth_date",
    "id",
    "seniority",
    "age_band",
    "service_band",
    "state",
    "from",
    "term",
    "entry_age",
    "years_to_retirement",
)
MEASURES = ("contributions", "benefits", "expenses", "deaths", "exposure", "returns", "inflation")
_SEX_WORDS = {
    "female": "female females f woman women femmina femmine donna donne femme femmes feminin "
    "frau frauen weiblich mujer mujeres femenino vrouw vrouwen",
    "male": "male males m man men maschio maschi uomo uomini homme hommes masculin mann manner "
    "mannlich hombre hombres varon varones masculino mannen",
    "total": "total totale t both both_sexes maschi_e_femmine ensemble insgesamt totaal",
}
SEXES = {word: sex for sex, words in _SEX_WORDS.items() for word in words.split()}
_STATUS_WORDS = {
    "active": "actives active_member in_service employed contributing contributor attivo attiva "
    "attivi actif actifs cotisant aktiv aktive aktiver activo activa activos actief",
    "deferred": "deferreds deferred_member deferred_pensioner deferred_vested vested_deferred "
    "terminated_vested vested_terminated term_vested inactive_vested preserved differito "
    "differita differe diferido diferida unverfallbar slaper",
    "retired": "retiree retirees service_retirees retirement pensioner pensioners in_payment "
    "pensionato pensionata pensionati retraite retraitee rentner rentnerin jubilado jubilada "
    "pensionista gepensioneerd gepensioneerde",
    "disabled": "disability disabled_retiree disabled_retirees invalido invalida invalide "
    "arbeidsongeschikt",
    "survivor": "survivors beneficiary beneficiaries widow widower spouse superstite veuve veuf "
    "witwe witwer hinterbliebene viuda viudo nabestaande",
    "left": "dead deceased died deceduto deceduta decede decedee verstorben fallecido fallecida "
    "overleden refunded transferred_out",
}
# Not "terminated", "inactive" or "left" itself: such people may keep a deferred pension.
STATUSES = {
    word: status
    for status, words in _STATUS_WORDS.items()
    for word in (*words.split(), *[status] * (status != "left"))
}
_TOTALS = (
    "(?:grand |sub-? ?|sous-)?(?:total[eis]?|totaal|totaux)|gesamt(?:summe|ergebnis)?|insgesamt"
    "|(?:zwischen)?summe|ergebnis|eindtotaal|overall"
)
TOTAL = rf"(?:{_TOTALS})(?: generale?| général| complessivo)?:?"
_MEANS = "sum|somma|suma|average|mean|media|moyenne|durchschnitt|promedio|gemiddelde|ensemble"
SUMMARY = rf"(?:{TOTAL}|{_MEANS}|all|_t)(?:[ :].*)?|.+ (?:{_TOTALS}):?"


@lru_cache(maxsize=10_000)
def plain(name: str) -> str:
    """A header without its case, accents, spacing and punctuation."""
    letters = unicodedata.normalize("NFKD", str(name))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spelt = unaccented.lower().replace("%", " percent ").replace("‰", " per mille ")
    spelt = re.sub(r"/ ?(?=(month|mo|mth|week|wk|quarter)\b)", " per ", spelt)
    return re.sub(r"[\W_]+", "_", spelt).strip("_")


def known_name(header: str) -> str | None:
    """The expected column that a header stands for, if any."""
    words = plain(header)
    if words in _NAMES:
        return _NAMES[words]
    stem = _UNIT.sub("", words)
    name = _NAMES.get(stem) or next((n for n, p in _PHRASES.items() if re.fullmatch(p, stem)), None)
    # "Contributions %" is a rate, not the amounts.
    rate = name in ("returns", "inflation", "unemployment", "wage_growth", "coefficient", "value")
    return name if rate or name in ("qx", "mx") or divisor_in(words) is None else None


def is_phrase(header: str) -> bool:
    return _UNIT.sub("", plain(header)) not in _NAMES


def holds_amount(header: str, name: str) -> bool:
    """Whether it is one of `AMOUNTS`, as "Gross monthly pay (EUR)" is the salary."""
    pattern = f"(({_QUALIFIER})_)*({AMOUNTS[name]})(_({_QUALIFIER}))*"
    return len(header) < 80 and re.fullmatch(pattern, plain(header)) is not None


def axes_in(text: str) -> list[tuple[str, ...]]:
    """For each axis that it names, in its own order, what that may be."""
    words, found = f"_{plain(text.replace('+', ' plus '))}_", {}
    for pattern, axes in _AXES.items():
        for said in list(re.finditer(f"(?<=_)(?:{pattern})(?=_)", words)):
            found[said.start()] = axes
            words = words[: said.start()] + "." * len(said[0]) + words[said.end() :]
    return list(dict.fromkeys(found[place] for place in sorted(found)))


def payments_in(text: str, of_header: bool = False) -> int | None:
    """12 for a text that says monthly, and so on."""
    words, periods = f"_{plain(text)}_", [*_PERIODS.items(), *_SHORT_PERIODS.items()]
    periods = periods if of_header else periods[: len(_PERIODS)]
    found = next((n for n, period in periods if re.search(f"_({period})_", words)), None)
    stated = re.search("_x?(1[2-5])_(?![0-9])", words) if found == 12 else None
    return int(stated[1]) if stated else found


def parts_of_a_year(header: str) -> int:
    """12 for a header of ages, service or terms that says months, and so on."""
    words = f"_{plain(header)}_"
    found = (n for n, said in _PARTS_OF_A_YEAR.items() if re.search(f"_({said})_", words))
    return 1 if "_years_and_" in words else next(found, 1)


def says_yearly(header: str) -> bool:
    words = re.sub("semi_?annual|half_?yearly", "", plain(header))
    return re.search("annual|yearly|annu[aom]|annuel|anual|jahres|per_year", words) is not None


def payments_in_title(title: str, subjects: str) -> int | None:
    """Only where the period is that of one of these subjects: not in "Quarterly report"."""
    period = "|".join(_PERIODS.values())
    before, after = f"_({period})(_[a-z]+)?_({subjects})_", f"_({subjects})_(are_|is_)?({period})_"
    clauses = (f"_{plain(each)}_" for each in title.split(";"))
    said = (
        re.search(f"({before}(?!system|extract|report))|{after}(?!paid)", each) for each in clauses
    )
    return next((payments_in(found[0]) for found in said if found), None)


def sex_letters(header: str, written: Collection[str]) -> dict[str, str | None]:
    """M is a man, but in Spanish a woman; V is a woman in Dutch, but in Spanish a man."""
    letters = {plain(text) for text in written}
    if "h" in letters or (plain(header) == "sexo" and "f" not in letters):
        return {"h": "male", "v": "male", "m": "female" if letters & {"h", "v"} else None}
    return {"w": "female", "v": "female" if plain(header) == "geslacht" else None}


def divisor_in(header: str) -> int | None:
    """100 for a header that says percent or per 100, and so on."""
    words = f"_{plain(_SOME_BASIS_POINTS.sub('', header).replace('×', ' x '))}_"
    if power := re.search("_x_?10_([2-6])_", words):
        return int(10 ** int(power[1]))
    if (times := re.search(_TIMES, words)) and (size := int(times[1] or times[2])) >= 100:
        return size
    return next((size for size, said in _SCALES.items() if re.search(f"_({said})_", words)), None)


def without_quantities(text: str) -> str:
    """A fee of 25 basis points, or assets of 450 million, are no units of the table."""
    return _QUANTITY.sub("", text)


def unit_phrases(title: str) -> list[str]:
    """Those that can be nothing but the table's unit, unlike "Rates on the 7% basis"."""
    title = without_quantities(title)
    multiples = re.findall(rf"(?i)(?<!per )\b(?:{MULTIPLES})\b|[€$£] ?'?000s?\b", title)
    return [*_UNIT_IN_TITLE.findall(title), *multiples]


def sex_in(title: str) -> str:
    """The one sex that a title names, or else `total`, as for a blend that is 20% male."""
    words = plain(title)
    named = {
        SEXES[word] for word in words.split("_") if len(word) > 3 or word == "men" if word in SEXES
    }
    named -= {"total"}
    blended = re.search("blend|unisex|(?<![0-9])[0-9]{1,2}_percent_(fe)?male", words)
    return named.pop() if len(named) == 1 and not blended else "total"
