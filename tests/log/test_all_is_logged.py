"""The log holds all that was commanded and sensed, in simulation and under `connect`."""

from pathlib import Path

import numpy as np
import pytest
from pydrake.systems.primitives import LogVectorOutput

from seiko_drake import Command, InputError, Simulation, load_log, scenario_from_data
from seiko_drake.control.signals.command import Mode
from seiko_drake.hardware.balance import row_layout
from seiko_drake.hardware.console.logbook import Ending, Logbook
from seiko_drake.log.file import read_blocks

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def go2():
    return scenario_from_data({"robot": "go2"})


def logged(scenario, rows):
    book = Logbook(scenario, True)
    for row in rows:
        book.add(row.tobytes())
    return book.keeper.log(book.finish(Ending()))


def test_every_number_of_a_command_shows_in_the_log(go2):
    command, beat = Command(go2.robot), Command(go2.robot)
    command.effectors["mode"], beat.walking["heartbeat"] = Mode.POSE, 1
    for part in (command.head, command.effectors):
        for name in (name for name in part.dtype.names if name.endswith("_active")):
            part[name] = 1
    command.effectors["grip"], command.joints["active"] = 0.5, 1
    size = command.vector.size
    vectors = np.tile(command.vector, (size + 1, 1))
    vectors[:size][np.diag_indices(size)] = command.vector == 0  # each in turn is changed
    rows = np.zeros(size + 1, row_layout(go2.robot))
    rows["command"] = vectors.view(Command.layout(go2.robot))[:, 0]
    shows = np.zeros(size, bool)
    for name, array in logged(go2, rows).arrays.items():
        flat = np.nan_to_num(array.astype(float), nan=-7).reshape(size + 1, -1)
        shows |= (flat[:size] != flat[size]).any(axis=1) & (name != "t")
    assert np.array_equal(~shows, beat.vector > 0)  # which only says that the link lives


def test_connect_logs_the_readings_and_what_was_sent(go2):
    rows, random = np.zeros(3, row_layout(go2.robot)), np.random.default_rng(0)
    for name in ("joint_state", "imu", "joint_torque", "motor_command"):
        rows[name] = random.normal(size=rows[name].shape).astype(np.float32)
    log = logged(go2, rows)
    joints = np.hstack([log.joint_position_sensed, log.joint_velocity_sensed])
    assert np.array_equal(joints, rows["joint_state"]) and np.array_equal(log.imu, rows["imu"])
    assert np.array_equal(log.joint_torque_sensed, rows["joint_torque"])
    assert np.array_equal(log.motor_command.reshape(3, -1), rows["motor_command"])
    assert np.isnan(log.wrench_sensed).all()


def test_a_simulation_logs_the_noisy_sensors_beside_the_truth():
    sinks = {}

    def listen(builder, parts):
        motors = parts.stack.GetOutputPort("motor_command")
        sinks["motors"] = LogVectorOutput(motors, builder, 0.004)

    data = {"robot": "go2", "hardware": "realistic", "duration": 0.2}
    simulation = Simulation(scenario_from_data(data), extend=listen)
    log = simulation.run()
    sent = sinks["motors"].FindLog(simulation.simulator.get_context()).data().T[-len(log.t) :]
    assert log.motor_command.reshape(len(log.t), -1) == pytest.approx(sent, rel=1e-6)
    noise = log.joint_velocity_sensed - log.joint_velocity_measured
    assert noise.std() == pytest.approx(0.02, rel=0.15)
    assert (log.joint_position_sensed - log.q_measured[:, 7:]).std() == pytest.approx(1e-4, 0.15)
    travel = np.trapezoid(log.joint_velocity_measured, log.t, axis=0)
    assert travel == pytest.approx(log.q_measured[-1, 7:] - log.q_measured[0, 7:], abs=1e-3)
    assert log.imu[-20:, 9].mean() == pytest.approx(9.81, abs=0.5)
    assert log.joint_torque_sensed[-1] == pytest.approx(log.tau_commanded[-1], abs=0.6)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_blocks_of_a_log_are_that_log(version):
    path = FIXTURES / f"format{version}" / "log.npz"
    whole, blocks = load_log(path), list(read_blocks(path, 2))
    assert len(blocks) == (len(whole.t) + 1) // 2 > 1 and blocks[-1].meta == whole.meta
    for name, array in whole.arrays.items():
        np.testing.assert_array_equal(np.concatenate([b.arrays[name] for b in blocks]), array)
    assert np.isnan(whole.motor_command).all() == (whole.target_mode == -1).all() == (version < 3)


def test_blocks_of_a_damaged_log_are_refused_or_whole(tmp_path):
    source, path = FIXTURES / "format3" / "log.npz", tmp_path / "a.npz"
    data, whole, refused = source.read_bytes(), load_log(source), 0
    for place in np.random.default_rng(0).integers(len(data), size=30):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :])
        try:
            blocks = list(read_blocks(path, 2))
        except InputError:
            refused += 1
            continue
        for name, array in whole.arrays.items():
            np.testing.assert_array_equal(np.concatenate([b.arrays[name] for b in blocks]), array)
    assert refused > 10
