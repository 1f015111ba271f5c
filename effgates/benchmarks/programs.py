"""A workload's circuits, compiled by every arm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager

from effgates.benchmarks.arms import ARMS
from effgates.benchmarks.level3 import Level3
from effgates.benchmarks.one_pulse import in_one_pulse
from effgates.benchmarks.settings import Settings
from effgates.benchmarks.workloads import WORKLOADS
from effgates.decoupling import decouple
from effgates.device import Device
from effgates.fractional import correct_rzz
from effgates.progress import task
from effgates.scheduling import circuit_duration
from effgates.transpiler import EfficientSynthesis
from effgates.transpiler.efficient_synthesis import COST
from effgates.transpiler.toffoli import cheapest_toffolis


@dataclass(frozen=True)
class Program:
    """One circuit, ready for the executor. Gates are counted before decoupling adds its own."""

    arm: str
    qubits: int
    label: str
    circuit: QuantumCircuit
    duration: float
    two_qubit_gates: int
    single_qubit_pulses: int
    variant: str = ""
    """Names another way of finishing the arm's circuit. The arm is scored by its best."""

    @property
    def key(self) -> str:
        return f"{self.arm} {self.qubits} {self.label} {self.variant}".rstrip()

    @property
    def measured(self) -> list[int]:
        """The device's qubit behind each bit."""
        index = self.circuit.find_bit
        steps = (step for step in self.circuit.data if step.name == "measure")
        qubits = {index(step.clbits[0]).index: index(step.qubits[0]).index for step in steps}
        return [qubits[bit] for bit in sorted(qubits)]


class Compiler:
    """Compiles for all arms on one layout.

    Qiskit lays out and routes each circuit once, at level 3, and effgates' arms start from that.
    So arms differ in their gates alone, and rotations that it drops before routing go for all.
    Only Toffoli gates are routed again, in the variants that effgates' compiler tries.
    """

    def __init__(
        self,
        settings: Settings,
        vendor: Device,
        devices: Mapping[str, Device],
        layout: Sequence[int],
    ) -> None:
        self._settings, self._devices, self._width = settings, devices, len(layout)
        self._qiskit = {
            fractional: Level3(
                vendor,
                layout,
                seed=settings.seed,
                routed=WORKLOADS[settings.workload].routed,
                approximate=settings.approximate,
                fractional=fractional,
            )
            for fractional in {False, *(ARMS[arm].fractional for arm in devices)}
        }
        self._effgates = {
            arm: PassManager([EfficientSynthesis(device, approximate=settings.approximate)])
            for arm, device in devices.items()
            if ARMS[arm].device
        }

    def programs(self, label: str, circuit: QuantumCircuit) -> list[Program]:
        """The circuit as each arm compiles it."""
        programs, routed = [], None
        for arm, device in self._devices.items():
            if arm not in self._effgates:
                compiled = self._qiskit[ARMS[arm].fractional].compile(circuit)
                compiled = in_one_pulse(compiled, device)
            else:
                routed = routed or self._qiskit[False].route(circuit)
                compiled = correct_rzz(self._synthesized(arm, circuit, routed), device)
            programs.append(self._program(arm, label, compiled, device))
        return programs

    def _synthesized(
        self, arm: str, circuit: QuantumCircuit, routed: QuantumCircuit
    ) -> QuantumCircuit:
        """``routed`` in the arm's gates, or a routing with five-gate Toffolis that costs less."""
        manager = self._effgates[arm]

        def attempt(physical: QuantumCircuit) -> tuple[float, QuantumCircuit]:
            compiled = manager.run(physical)
            return manager.property_set[COST], compiled

        cost, route = itemgetter(0), self._qiskit[False].route
        plain = attempt(routed)
        other = cheapest_toffolis(circuit, lambda variant: attempt(route(variant)), cost)
        return min(plain, other or plain, key=cost)[1]

    def _program(self, arm: str, label: str, circuit: QuantumCircuit, device: Device) -> Program:
        counts = circuit.count_ops()
        return Program(
            arm,
            self._width,
            label,
            decouple(circuit, device) if self._settings.decoupling else circuit,
            circuit_duration(circuit.remove_final_measurements(inplace=False), device),
            circuit.num_nonlocal_gates(),
            sum(counts.get(name, 0) for name in ("sx", "x", "rx")),
        )


def compile_workload(
    settings: Settings,
    vendor: Device,
    devices: Mapping[str, Device],
    layouts: Mapping[int, Sequence[int]],
) -> list[Program]:
    """Every circuit at every width, for the arms in ``devices``. The arms of a circuit are
    neighbours in the list, so that drift during a run falls on all alike."""
    circuits = {width: WORKLOADS[settings.workload].circuits(width, settings) for width in layouts}
    programs = []
    with task(f"Compiling {settings.workload}", sum(map(len, circuits.values()))) as advance:
        for width, layout in layouts.items():
            compiler = Compiler(settings, vendor, devices, layout)
            for label, circuit in circuits[width].items():
                programs += compiler.programs(label, circuit)
                advance(1)
    return programs
