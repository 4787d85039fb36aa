"""A small study of given cash flows."""

FIXED = "fixed = { mean = 0.03, phi = [0.2], sigma = 0.05 }"
FITTED = 'data = "returns.csv"\nunit = "percent"'
STUDY = f"""
format = 1
[projection]
start = 2020
end = 2024
paths = 600
seed = 1
[components.returns]
{FIXED}
[fund]
opening_value = 100
cash_flows = "flows.csv"
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
