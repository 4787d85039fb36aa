"""The words that head columns and label rows, in six languages."""

import re
import unicodedata
from collections.abc import Collection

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
    "|age_(by_)?(years_of_)?(service|seniority)",
    "seniority": "(credited|pensionable|total|past)_service|years_service|yos"
    "|service_(in_)?months|months_of_service",
    "birth_date": "born|birth_year|year_of_birth|anno_di_nascita|annee_de_naissance|geburtsjahr"
    "|ano_de_nacimiento|geboortejaar",
    "hire_date": "hired|joined|(entry|joining|join|employment|membership)_date"
    "|date_(of_)?(entry|joining|employment|hired|joined)(_scheme|_plan)?",
    "status": "(member|membership|employee|employment|participant|plan|scheme)_status|status_code",
    "qx": "death_probability_[a-z]",
}
_PERIODS = {
    24: "semi_?monthly|twice_monthly|quincenal",
    13: "(four|4)_?weekly|vierwekelijks|4_weken",
    26: "fortnightly|(bi|two|2)_?weekly",
    12: "monthly|per_month|a_month|mensile|mensuel(le)?|monatlich|monats[a-z]+|mensual"
    "|maandelijks|per_maand|maand[a-z]+",
    52: "weekly|per_week|settimanale|hebdomadaire|wochentlich|semanal",
    4: "quarterly|trimestrale|trimestriel(le)?",
}
_MULTIPLES = (
    "thousands?|millions?|billions?|migliaia|milioni|miliardi|ths|mio|mln|[kmt](?:eur|usd|gbp)"
)
_QUALIFIER = (
    "annual|annuali[sz]ed|yearly|per_year|per_annum|p_?a|gross|current|pensionable|base|basic"
    "|average|avg|mean|amount|annua|annuo|lord[ao]|medi[ao]|annuel(le)?|brute?|brutto|bruto|moyen"
    f"|anual|in|eur|euros?|usd|gbp|chf|000s?|{_MULTIPLES}|{'|'.join(_PERIODS.values())}"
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
    r"|per_1000|(dd_mm|mm_dd)_yyyy|yyyy_mm_dd)$"
)

DIVISORS = {
    "fraction": 1,
    "percent": 100,
    "per-mille": 1e3,
    "basis points": 1e4,
    "per 100,000": 1e5,
}
_PER = "(per|pour|pro|je|por)"
_SCALES = {
    "per 100,000": f"{_PER}_100_?000",
    "basis points": f"bps|basis_points|{_PER}_10_?000",
    "per-mille": f"per_?mille|promille|per_thousand|{_PER}_1_?000",
    "percent": "percent|per_cent|pct|percentuale|percentage",
}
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
    stem = _UNIT.sub("", words)
    name = _NAMES.get(stem) or next((n for n, p in _PHRASES.items() if re.fullmatch(p, stem)), None)
    # "Contributions %" is a rate, not the amounts.
    rate = name in ("returns", "inflation", "unemployment", "wage_growth", "coefficient", "value")
    return name if rate or name in ("qx", "mx") or scale_in(words) is None else None


def is_phrase(header: str) -> bool:
    return _UNIT.sub("", plain(header)) not in _NAMES


def holds_amount(header: str, name: str) -> bool:
    """Whether it is one of `AMOUNTS`, as "Gross monthly pay (EUR)" is the salary."""
    pattern = f"(({_QUALIFIER})_)*({AMOUNTS[name]})(_({_QUALIFIER}))*"
    return len(header) < 80 and re.fullmatch(pattern, plain(header)) is not None


def payments_in(text: str) -> int | None:
    """12 for a header that says monthly, and so on."""
    words = f"_{plain(text)}_"
    found = next((n for n, period in _PERIODS.items() if re.search(f"_({period})_", words)), None)
    stated = re.search("_x?(1[2-5])_(?![0-9])", words) if found == 12 else None
    return int(stated[1]) if stated else found


def sex_letters(header: str, written: Collection[str]) -> dict[str, str | None]:
    """M is a man, but in Spanish a woman; V is a woman in Dutch, but in Spanish a man."""
    letters = {plain(text) for text in written}
    if "h" in letters or (plain(header) == "sexo" and "f" not in letters):
        return {"h": "male", "v": "male", "m": "female" if letters & {"h", "v"} else None}
    return {"w": "female", "v": "female" if plain(header) == "geslacht" else None}


def scale_in(header: str) -> str | None:
    """One of `DIVISORS`, where a header says so."""
    words = f"_{plain(header)}_"
    return next((name for name, said in _SCALES.items() if re.search(f"_({said})_", words)), None)


def scale_in_title(title: str) -> str | None:
    """Only where it can be nothing but the table's unit: not in "Rates on the 7% basis"."""
    said = re.search(r"(?i)\((in )?(%|per ?cent)\)|\bin (%|per ?cent)|per 1[0, ]{3,6}|‰", title)
    return scale_in(said[0]) if said else None


def multiple_in(text: str) -> str | None:
    """A word such as `thousands` in a title, header or unit."""
    match = re.search(f"_({_MULTIPLES}|(?<![0-9]_)000s?)_", f"_{plain(text)}_")
    beside_sign = re.search(r"(?i)[€$£] ?(k|m|mn|bn)\b|\b(k|m|t) ?[€$£]", text)
    return match[1] if match else beside_sign and (beside_sign[1] or beside_sign[2]).lower()


def sex_in(title: str) -> str:
    """The one sex that a title names, or else `total`."""
    named = {SEXES[word] for word in plain(title).split("_") if len(word) > 3 and word in SEXES}
    named -= {"total"}
    return named.pop() if len(named) == 1 else "total"
