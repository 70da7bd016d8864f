"""As a script: from a new process to the GARCH posterior's summary."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
from numpyro import distributions as dist

from benchmarks.peers import LEVEL, NUTS, Y

numpyro.set_host_device_count(NUTS["chains"])
numpyro.enable_x64()


def _states(step: Callable[..., Any], first: Any) -> Any:
    return jax.lax.scan(lambda v, e: (step(e, v), v), first, Y)[1]


def _weighted(name: str, value: Any, mean: float, sd: float) -> Any:
    """A normal prior on a value that is otherwise uniform over the stationary region."""
    numpyro.factor(f"{name}_prior", dist.Normal(mean, sd).log_prob(value))
    return numpyro.deterministic(name, value)


def garch() -> None:
    """GARCH(1,1) with normal shocks."""
    omega = numpyro.sample("omega", dist.HalfNormal(LEVEL))
    shares = numpyro.sample("shares", dist.Dirichlet(jnp.ones(3)))
    alpha, beta = _weighted("alpha", shares[0], 0.1, 0.3), _weighted("beta", shares[1], 0.8, 0.4)
    h = _states(lambda e, h: omega + alpha * e * e + beta * h, LEVEL)
    numpyro.sample("y", dist.Normal(0, jnp.sqrt(h)), obs=Y)


def gjr() -> None:
    """GJR(1,1) with Student-t shocks."""
    omega = numpyro.sample("omega", dist.HalfNormal(LEVEL))
    shares = numpyro.sample("shares", dist.Dirichlet(jnp.ones(4)))
    alpha, beta = (
        _weighted("alpha", 2 * shares[0], 0.1, 0.3),
        _weighted("beta", shares[2], 0.8, 0.4),
    )
    gamma = _weighted("gamma", 2 * shares[1] - alpha, 0.0, 0.3)
    nu = numpyro.sample("nu", dist.ImproperUniform(dist.constraints.greater_than(2), (), ()))
    numpyro.factor("nu_prior", dist.Gamma(2, 0.1).log_prob(nu))
    h = _states(lambda e, h: omega + (alpha + gamma * (e < 0)) * e * e + beta * h, LEVEL)
    numpyro.sample("y", dist.StudentT(nu, 0, jnp.sqrt(h * (nu - 2) / nu)), obs=Y)


def egarch() -> None:
    """EGARCH(1,1) with normal shocks."""
    beta = numpyro.sample("beta", dist.TruncatedNormal(0.8, 0.4, low=-1, high=1))
    level = numpyro.sample("level", dist.Normal(jnp.log(LEVEL), 1))
    omega = numpyro.deterministic("omega", (1 - beta) * level)
    alpha = numpyro.sample("alpha", dist.Normal(0.2, 0.3))
    gamma = numpyro.sample("gamma", dist.Normal(0, 0.2))

    def step(e: Any, v: Any) -> Any:
        z = e * jnp.exp(-v / 2)
        return omega + alpha * (abs(z) - (2 / jnp.pi) ** 0.5) + gamma * z + beta * v

    numpyro.sample("y", dist.Normal(0, jnp.exp(_states(step, jnp.log(LEVEL)) / 2)), obs=Y)


def stochastic(leverage: bool) -> None:
    """Stochastic volatility, non-centred: the path's innovations are the sampler's variables."""
    level = numpyro.sample("level", dist.Normal(jnp.log(LEVEL), 2))
    phi = numpyro.sample("persistence", dist.TruncatedNormal(0.8, 0.4, low=-1, high=1))
    sigma = numpyro.sample("sigma", dist.HalfNormal(0.5))
    u = sigma * numpyro.sample("u", dist.Normal().expand([len(Y)]))
    first, u = u[0] / jnp.sqrt(1 - phi**2), jnp.roll(u, -1)
    if leverage:
        rho = numpyro.sample("leverage", dist.TruncatedNormal(0, 0.5, low=-1, high=1))
        items = u * jnp.sqrt(1 - rho**2), sigma * rho * Y * jnp.exp(-level / 2)
        x = jax.lax.scan(lambda x, a: (phi * x + a[0] + a[1] * jnp.exp(-x / 2), x), first, items)[1]
    else:
        x = jax.lax.scan(lambda x, u: (phi * x + u, x), first, u)[1]
    numpyro.sample("y", dist.Normal(0, jnp.exp((level + x) / 2)), obs=Y)


MODELS = {"GARCH": garch, "GJR-t": gjr, "EGARCH": egarch}
MODELS |= {"SV": partial(stochastic, False), "SV with leverage": partial(stochastic, True)}


def sampler(name: str) -> Callable[[int], dict[str, Any]]:
    """From a seed to draws by name, (chain, draw). It is compiled before it is returned."""
    kernel = numpyro.infer.NUTS(
        MODELS[name],
        target_accept_prob=NUTS["target_accept"],
        init_strategy=numpyro.infer.init_to_median,
    )

    @jax.pmap
    def chains(key: Any) -> dict[str, Any]:
        mcmc = numpyro.infer.MCMC(
            kernel, num_warmup=NUTS["tune"], num_samples=NUTS["draws"], progress_bar=False
        )
        mcmc.run(key)
        return {name: draws for name, draws in mcmc.get_samples().items() if name != "u"}

    def keys(seed: int) -> Any:
        return jax.random.split(jax.random.PRNGKey(seed), NUTS["chains"])

    compiled = chains.lower(keys(0)).compile()
    return lambda seed: jax.device_get(compiled(keys(seed)))


if __name__ == "__main__":
    numpyro.diagnostics.print_summary(sampler("GARCH")(1))
