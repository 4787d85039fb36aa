"""Coordinates in which a mortality model's effects are close to independent standard normals.

Effects that the data pin down sample well centred, and the others non-centred; a table has both
kinds, in proportions that change with the country. So each effect is written as its approximate
posterior mean plus its approximate posterior sd times a free value. This is only a change of
variables, with its Jacobian: a poor approximation costs time, and never changes the posterior.
"""

from dataclasses import dataclass

import numpy as np

from bayespension.components.mortality.likelihood import crude_log_rates
from bayespension.spec import Floats, Integers

_TYPICAL_OVERDISPERSION = 0.01
_DAMPING_DEATHS = 3.0


@dataclass(frozen=True)
class Pilot:
    """The table as roughly normal log rates, whose precision is a row's times a year's."""

    log_rates: Floats
    """By (sex and age, year)."""
    by_row: Floats
    by_year: Floats
    """Sums to 1."""

    @classmethod
    def of(cls, deaths: Floats, exposure: Floats) -> "Pilot":
        rows = crude_log_rates(deaths.sum(axis=1), exposure.sum(axis=1))[:, None]
        years = (deaths.sum(axis=0) + 0.5) / ((exposure * np.exp(rows)).sum(axis=0) + 0.5)
        expected = exposure * np.exp(rows) * years
        weights = expected / (1 + expected * _TYPICAL_OVERDISPERSION**2)
        by_row, by_year = weights.sum(axis=1) + 1e-6, weights.sum(axis=0) / weights.sum()
        # The log of the ratio where deaths are many, and linear in them where they are few.
        damped = expected + _DAMPING_DEATHS
        excess = damped * np.log((deaths + _DAMPING_DEATHS) / damped)
        scale = np.maximum(expected, np.outer(by_row, by_year)) + 1e-6
        return cls(rows + np.log(years) + excess / scale, by_row, by_year)

    def year_precision(self) -> Floats:
        """What is left to tell years apart, once each age has its own level."""
        return np.diag(self.by_year) - np.outer(self.by_year, self.by_year)

    def row_precision(self, others: Floats) -> Floats:
        """What is left to tell rows apart, beside effects with the covariance root `others`."""
        weighted = self.by_row[:, None] * others
        among = others.T @ weighted + np.eye(others.shape[1])
        return np.asarray(np.diag(self.by_row) - weighted @ np.linalg.solve(among, weighted.T))


def diagonalise(covariance: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """A basis B with B Bᵀ = covariance and Bᵀ precision B diagonal, and that diagonal."""
    root = np.linalg.cholesky(covariance)
    values, vectors = np.linalg.eigh(root.T @ precision @ root)
    return root @ vectors, np.maximum(values, 0)


def cohort_information(
    pilot: Pilot, born: Integers, shares: Floats, others: list[tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """The data's precision and score for the cohort effects, the other effects integrated out.

    `others` holds each one's patterns over rows, and a root of its covariance over years.
    """
    rows, years = born.shape
    weights = pilot.by_row[:, None, None] * pilot.year_precision()
    cohorts = np.zeros((rows, years, born.max() + 1))
    cohorts[np.arange(rows)[:, None], np.arange(years), born] = shares[:, None]
    # The log rates ride along as one more column, whose products are the score.
    columns = np.concatenate([cohorts, pilot.log_rates[..., None]], axis=-1)
    weighted = weights @ columns
    products = columns.reshape(rows * years, -1).T @ weighted.reshape(rows * years, -1)
    cross = np.vstack(
        [
            (root.T @ np.tensordot(patterns, weighted, (0, 0))).reshape(-1, len(products))
            for patterns, root in others
        ]
    )
    among = np.block(
        [
            [np.kron(a.T * pilot.by_row @ b, s.T @ pilot.year_precision() @ t) for b, t in others]
            for a, s in others
        ]
    )
    products -= cross.T @ np.linalg.solve(among + np.eye(len(among)), cross)
    return products[:-1, :-1], products[:-1, -1]
