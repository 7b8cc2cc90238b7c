"""Where independent Poisson samples around the paper's means are far from real molecules."""

from collections.abc import Iterator

from netsim.advice.links import links
from netsim.errors import listed
from netsim.network import responses
from netsim.network.network import Network

_SIGNAL_TOLERANCE = 0.05
_VARIANCE_TOLERANCE = 0.2


def on_approximations(network: Network) -> Iterator[str]:
    signals, variances = [], []
    for link in links(network):
        if link.is_faint:
            continue
        bias = responses.pulse(network, link.node, link.parents).sum() / link.signal - 1
        if abs(bias) > _SIGNAL_TOLERANCE:
            signals.append(f"{link} ({bias:+.0%})")
        if abs(excess := link.dispersion(network) - 1) > _VARIANCE_TOLERANCE:
            variances.append(f"{link} ({excess:+.0%})")
        # Repeated counts and large shares can offset each other in the pulse, and not in its tail.
        elif abs(excess := link.dispersion(network, lag=1) - 1) > _VARIANCE_TOLERANCE:
            variances.append(f"{link} ({excess:+.0%}, in the next interval)")
    if signals:
        yield (
            f"the uniform-concentration approximation misstates the signal on "
            f'{listed(signals, 3)}; set observation = "sphere"'
        )
    if variances:
        yield (
            f"the Poisson approximation does not hold: the true variance of a pulse's count "
            f"differs from it on {listed(variances, 3)}, as molecules are counted repeatedly or in "
            'large shares. The error rate can be many times off; use engine = "particle"'
        )
