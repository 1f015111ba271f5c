"""What ``print(device)`` shows."""

from collections.abc import Sequence
from statistics import median

from effgates._text import printable, table
from effgates.device import Device
from effgates.gates import GateFamily, NativeGate


def describe_device(device: Device) -> str:
    """A heading, then the calibrated gates, the learned pulses and the rejected ones."""
    dead = len(device) - len(device.usable_pairs)
    heading = (
        f"{printable(device.name)}{' (simulated)' if device.simulated else ''}: "
        f"{device.num_qubits} qubits, {len(device)} pairs{f' ({dead} dead)' if dead else ''}"
    )
    if device.calibrated_at is not None:
        heading += f", calibrated {device.calibrated_at:%Y-%m-%d %H:%M %Z}".rstrip()
    given: dict[str, list[NativeGate | GateFamily]] = {}
    learned = []
    for pair, gates in device.gate_sets.items():
        for gate in gates:
            if isinstance(gate, NativeGate) and gate.fit is not None:
                angles = (f"{round(angle, 4) + 0.0:.4f}" for angle in gate.coordinates)
                learned.append([str(pair), gate.name, *angles, *_costs([gate]), gate.fit.method])
            elif gate.error != 1:
                given.setdefault(gate.name, []).append(gate)
    sections = [heading]
    if given:
        rows = [[name, str(len(gates)), *_costs(gates)] for name, gates in given.items()]
        sections.append(table(["gate", "pairs", "median duration", "median error"], rows))
    if learned:
        columns = ["pair", "pulse", "c1", "c2", "c3", "duration", "error", "method"]
        sections.append(f"Learned pulses ({len(learned)})\n{table(columns, learned)}")
    if device.rejections:
        rows = [[str(item.pair), item.pulse, item.reason] for item in device.rejections]
        sections.append(f"Rejected pulses ({len(rows)})\n{table(['pair', 'pulse', 'why'], rows)}")
    return "\n\n".join(sections)


def _costs(gates: Sequence[NativeGate | GateFamily]) -> tuple[str, str]:
    """The median duration and error. A family counts at the end of its range."""
    costs = [
        (gate.duration, gate.error)
        if isinstance(gate, NativeGate)
        else (gate.duration_at(angle := max(gate.angle_range, key=abs)), gate.error_at(angle))
        for gate in gates
    ]
    errors = [cost[1] for cost, gate in zip(costs, gates, strict=True) if gate.error is not None]
    known = [error for error in errors if error is not None]
    return (
        f"{median(cost[0] for cost in costs) * 1e9:.0f} ns",
        f"{median(known):.1e}" if known else "unknown",
    )
