"""Compiled sums over earlier releases, whose inner loops run over the trials.

A molecule is inside a sphere with the probability exp(-u) Σ P(n + 3/2, x) uⁿ / n!, where u and x
are the squares of the distance and the radius over 4Dt, and P is the regularised lower incomplete
gamma function. For a small x, eight terms give it to 1e-4 of its value, wherever that is above
1e-12 of the value at distance 0. For a larger x, the closed form is used.
"""

import math

from netsim.common.arrays import Floats, Integers
from netsim.simulation.particles.compiling import compiled

_BLOCK = 256  # So many trials fit in the processor's fastest caches.
_ROOT_PI = math.sqrt(math.pi)
_Terms = tuple[float, float, float, float, float, float, float, float]


@compiled
def add_moving(
    means: Floats,
    path: Floats,
    origins: Floats,
    amounts: Floats,
    elapsed: Floats,
    radius: float,
    medium: tuple[float, float, tuple[float, float, float]],
    series_limit: float,
) -> None:
    """Add the mean counts that some releases cause to `means`, which has the shape (M, trials).

    The receiver is at `path`, (M, 3, trials). The releases have `origins`, (releases, 3, trials),
    and `amounts`, (releases, trials), and were made `elapsed` seconds before each sample,
    (releases, M). The series is used up to x = `series_limit`.
    """
    diffusion, degradation, flow = medium
    samples, trials = means.shape
    for start in range(0, trials, _BLOCK):
        end = min(start + _BLOCK, trials)
        for release in range(len(elapsed)):
            sent, origin = amounts[release, start:end], origins[release]
            x0, y0, z0 = origin[0, start:end], origin[1, start:end], origin[2, start:end]
            for sample in range(samples):
                time = elapsed[release, sample]
                if time <= 0:
                    continue
                total, here = means[sample, start:end], path[sample]
                x, y, z = here[0, start:end], here[1, start:end], here[2, start:end]
                drift = flow[0] * time, flow[1] * time, flow[2] * time
                scale, left = 1 / (4 * diffusion * time), math.exp(-degradation * time)
                size = radius * radius * scale
                if size <= series_limit:
                    terms = _terms(size)
                    for i in range(len(total)):
                        u = scale * _squared(x[i] - x0[i], y[i] - y0[i], z[i] - z0[i], drift)
                        total[i] += left * sent[i] * _by_series(terms, u)
                else:
                    for i in range(len(total)):
                        if sent[i]:
                            u = scale * _squared(x[i] - x0[i], y[i] - y0[i], z[i] - z0[i], drift)
                            total[i] += left * sent[i] * _in_closed_form(size, u)


@compiled
def add_resting(means: Floats, responses: Floats, rows: Integers, amounts: Floats) -> None:
    """Add to `means`, (taps, trials), each release's `amounts` times its row of `responses`."""
    for release in range(len(rows)):
        sent = amounts[release]
        for tap in range(len(means)):
            total, response = means[tap], responses[rows[release], tap]
            for i in range(len(total)):
                total[i] += sent[i] * response[i]


@compiled
def _squared(x: float, y: float, z: float, drift: tuple[float, float, float]) -> float:
    x, y, z = x - drift[0], y - drift[1], z - drift[2]
    return x * x + y * y + z * z


@compiled
def _terms(x: float) -> _Terms:
    """Return P(n + 3/2, x) / n! for n = 0 to 7, by P(s, x) = P(s + 1, x) + xˢ exp(-x) / s!."""
    t0 = 4 / (3 * _ROOT_PI) * x * math.sqrt(x) * math.exp(-x)
    t1 = t0 * x / 2.5
    t2 = t1 * x / 3.5
    t3 = t2 * x / 4.5
    t4 = t3 * x / 5.5
    t5 = t4 * x / 6.5
    t6 = t5 * x / 7.5
    p7 = t6 * x / 8.5 * (1 + x / 9.5)
    p6 = p7 + t6
    p5 = p6 + t5
    p4 = p5 + t4
    p3 = p4 + t3
    p2 = p3 + t2
    return p2 + t1 + t0, p2 + t1, p2 / 2, p3 / 6, p4 / 24, p5 / 120, p6 / 720, p7 / 5040


@compiled
def _by_series(c: _Terms, u: float) -> float:
    u = min(u, 256.0)
    series = c[4] + u * (c[5] + u * (c[6] + u * c[7]))
    series = c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * series)))
    # Unlike a call of exp, the 256th power of a Taylor polynomial serves several trials at once.
    v = u * (-1 / 256)
    decay = 1 + v * (1 + v * (1 / 2 + v * (1 / 6 + v * (1 / 24 + v * (1 / 120)))))
    for _ in range(8):
        decay *= decay
    return series * decay


@compiled
def _in_closed_form(x: float, u: float) -> float:
    a, b = math.sqrt(x), max(math.sqrt(u), 1e-30)
    slab = (math.erfc(b - a) - math.erfc(b + a)) / 2
    shell = math.exp(-((b - a) ** 2)) * -math.expm1(-4 * a * b) / (2 * _ROOT_PI * b)
    return max(slab - shell, 0.0)
