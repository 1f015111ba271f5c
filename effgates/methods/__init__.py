"""Published ways to shorter gates, each a function from an executor to a device for the compiler.

Names load on first use, since the fits need much of SciPy.
"""

from effgates._utils.lazy import lazy_exports

_EXPORTS = {
    "echo_free_device": "echo_free",
    "gokhale_device": "squeeze",
    "process_tomography": "tomography",
    "scaled_device": "scaled",
    "scan_pulse": "scan",
    "squeeze_device": "squeeze",
}

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
