"""Where independent Poisson samples around the paper's means are far from real molecules."""

from collections.abc import Iterator

from netsim.advice.links import links
from netsim.errors import listed
from netsim.network import responses
from netsim.network.network import Network

_SIGNAL_TOLERANCE = 0.05
_VARIANCE_TOLERANCE = 0.2


def on_approximations(network: Network, counts_molecules: bool) -> Iterator[str]:
    """For an engine that draws Poisson counts, unless it `counts_molecules` that are absorbed."""
    if network.absorbs and counts_molecules:
        return
    # An absorbed share only ever narrows a count, and a tenth already shows in the error rate.
    tolerance = _VARIANCE_TOLERANCE / (1 + network.absorbs)
    signals, variances = [], []
    for link in links(network):
        if link.is_faint:
            continue
        bias = responses.pulse(network, link.node, link.parents).sum() / link.signal - 1
        if abs(bias) > _SIGNAL_TOLERANCE:
            signals.append(f"{link} ({bias:+.0%})")
        if abs(excess := link.dispersion(network) - 1) > tolerance:
            variances.append(f"{link} ({excess:+.0%})")
        # Repeated counts and large shares can offset each other in the pulse, and not in its tail.
        elif abs(excess := link.dispersion(network, lag=1) - 1) > tolerance:
            variances.append(f"{link} ({excess:+.0%}, in the next interval)")
    if signals:
        yield (
            f"the uniform-concentration approximation misstates the signal on "
            f'{listed(signals, 3)}; set observation = "sphere"'
        )
    if variances:
        cause = "counted repeatedly or in large shares"
        cause = "absorbed in large shares" if network.absorbs else cause
        yield (
            f"the Poisson approximation does not hold: the true variance of a pulse's count "
            f"differs from it on {listed(variances, 3)}, as molecules are {cause}. "
            'The error rate can be many times off; use engine = "particle"'
        )
