"""Hamiltonian Monte Carlo on the catch-at-age posterior, to check the Laplace approximation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from fishmse.assessment.sca.fitting import Mode
from fishmse.assessment.sca.likelihood import Evaluation, evaluate
from fishmse.assessment.sca.model import Data, Model
from fishmse.common.arrays import Array


def laplace_against_mcmc(
    model: Model, data: Data, mode: Mode, seed: int, chains: int = 4, draws: int = 400
) -> pd.DataFrame:
    """Mean and SD of three log quantities by both methods, with split R-hat and effective size."""
    ages, size = len(model.m), len(mode.mean)
    weights = np.zeros((3, size))
    weights[0, -3] = 1
    weights[1, [-5, -3]] = -0.5, 0.5
    weights[2, ages // 3] = 1
    names = [
        "log SSB now",
        "slope of log SSB over 3 years",
        f"log numbers at age {model.first_age + ages // 3}",
    ]

    def quantities(now: Evaluation) -> Array:
        return np.array(
            [now.log_ssb[-1], (now.log_ssb[-1] - now.log_ssb[-3]) / 2, now.log_numbers[ages // 3]]
        )

    samples = np.array(
        [
            [
                quantities(now)
                for now in _chain(model, data, mode, np.random.default_rng([seed, c]), draws)
            ]
            for c in range(chains)
        ]
    )
    r_hat, effective = np.transpose([diagnostics(samples[..., k]) for k in range(3)])
    return pd.DataFrame(
        {
            "quantity": names,
            "laplace_mean": weights @ mode.mean,
            "mcmc_mean": samples.mean(axis=(0, 1)),
            "laplace_sd": np.linalg.norm(weights @ mode.root, axis=1),
            "mcmc_sd": samples.std(axis=(0, 1), ddof=1),
            "r_hat": r_hat,
            "effective_draws": effective,
        }
    )


def _chain(
    model: Model, data: Data, mode: Mode, random: np.random.Generator, draws: int
) -> Iterator[Evaluation]:
    """Moves in coordinates where the Laplace approximation is a standard normal."""
    information = evaluate(model, data, mode.theta, True).information
    lower = np.linalg.cholesky(information + np.tril(information, -1).T)
    scale = solve_triangular(lower, np.eye(len(lower)), lower=True).T

    def at(position: Array) -> Evaluation:
        return evaluate(model, data, mode.theta + scale @ position, False)

    position = random.standard_normal(len(scale))
    now, step, warm_up = at(position), 0.1, draws // 2
    for draw in range(warm_up + draws):
        momentum = random.standard_normal(len(scale))
        energy = now.value + momentum @ momentum / 2
        moved, there = position, now
        for _ in range(random.integers(6, 13)):
            momentum = momentum - step / 2 * (there.gradient @ scale)
            moved = moved + step * momentum
            there = at(moved)
            if not there.value < energy + 1000:
                break  # diverged, and will be rejected
            momentum = momentum - step / 2 * (there.gradient @ scale)
        accepted = np.log(random.random()) < energy - there.value - momentum @ momentum / 2
        if accepted:
            position, now = moved, there
        if draw < warm_up:
            step *= np.exp(0.1 * (accepted - 0.85))
        else:
            yield now


def diagnostics(samples: Array) -> tuple[float, float]:
    """Split R-hat and effective sample size of chains × draws (Gelman et al., BDA3, ch. 11)."""
    length = samples.shape[1] // 2
    halves = samples[:, : 2 * length].reshape(-1, length)
    within = halves.var(axis=1, ddof=1).mean()
    pooled = (length - 1) / length * within + halves.mean(axis=1).var(ddof=1)
    variogram = [
        np.mean((halves[:, lag:] - halves[:, :-lag]) ** 2) for lag in range(1, length // 2)
    ]
    correlation = np.append(1 - np.array(variogram) / (2 * pooled), -1)
    positive = correlation[: np.argmax(correlation < 0)]
    return float(np.sqrt(pooled / within)), float(halves.size / (1 + 2 * positive.sum()))
