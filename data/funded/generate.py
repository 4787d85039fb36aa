"""A synthetic final-salary plan's records at the end of 2025, as a pension office exports them."""

import datetime
from pathlib import Path

import numpy as np
import xlsxwriter

DAY = datetime.date(2025, 12, 31)
# Status, ages, years of service, heads, and the mean yearly pay or pension.
GROUPS = [
    ("Active", (25, 34), (0, 4), 700, 31_000),
    ("Active", (35, 44), (0, 4), 250, 35_000),
    ("Active", (35, 44), (5, 14), 750, 40_000),
    ("Active", (45, 54), (5, 14), 350, 42_000),
    ("Active", (45, 54), (15, 24), 700, 47_000),
    ("Active", (55, 64), (15, 24), 300, 48_000),
    ("Active", (55, 64), (25, 34), 450, 52_000),
    ("Terminated", (40, 60), (5, 19), 200, 3_000),
    ("Pensioner", (63, 69), (25, 40), 520, 24_000),
    ("Pensioner", (70, 79), (30, 50), 610, 21_500),
    ("Pensioner", (80, 89), (40, 60), 340, 18_500),
    ("Pensioner", (90, 94), (50, 70), 60, 15_000),
    ("Deceased", (70, 94), (30, 50), 45, 19_000),
]
HEADERS = ["Member No", "Gender", "Date of Birth", "Date of Hire", "Status", "Department"]
HEADERS += ["Monthly Salary", "Overtime", "Annual Pension"]

rng, rows = np.random.default_rng(0), []
for status, ages, service, heads, mean in GROUPS:
    amounts = rng.lognormal(0, 0.25, heads)
    for amount in amounts * mean / amounts.mean():
        born, hired = (
            DAY - datetime.timedelta(365.25 * rng.uniform(max(low - 0.5, 0), high + 0.5))
            for low, high in (ages, service)
        )
        paid = [round(amount / 12, 2), 50 * int(rng.poisson(0.5)), None]
        person = [str(rng.choice(["F", "M"])), born, hired, status]
        person.append(str(rng.choice(["Works", "Offices", "Sales"])))
        rows.append(person + (paid if status == "Active" else [None, None, round(amount)]))
rows.sort(key=lambda row: row[2])

options = {"default_date_format": "dd/mm/yyyy"}
with xlsxwriter.Workbook(Path(__file__).with_name("export_synthetic.xlsx"), options) as book:
    book.set_properties({"created": datetime.datetime(2026, 1, 1)})
    census, pay = book.add_worksheet("Census"), book.add_worksheet("Pay scale")
    census.set_column(0, len(HEADERS), 15)
    census.write(0, 0, "Synthetic membership listing at 31 December 2025")
    totals = [sum(row[at] or 0 for row in rows) for at in (-3, -2, -1)]
    listed = [
        HEADERS,
        *([n, *row] for n, row in enumerate(rows, 1001)),
        ["Total", *[None] * 5, *totals],
    ]
    for number, row in enumerate(listed, 2):
        census.write_row(number, 0, row)
    for number, row in enumerate([("Age", "Salary"), (25, 28_000), (45, 43_000), (60, 51_000)]):
        pay.write_row(number, 0, row)
