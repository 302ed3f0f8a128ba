import numpy as np
import pytest
from pydrake.geometry import MakeRenderEngineVtk, RenderEngineVtkParams
from pydrake.math import RigidTransform, RollPitchYaw
from pydrake.systems.sensors import CameraConfig, RgbdSensor

from seiko_drake import (
    InputError,
    SeikoError,
    Simulation,
    add_camera,
    load_robot,
    scenario_from_data,
)
from seiko_drake.files import Node
from seiko_drake.robot import shipped_robots
from seiko_drake.robot.cameras import read_cameras

ABOVE = {"position": [0, 0, 2], "rpy_deg": [0, 90, 0], "size": [120, 90], "fov_deg": 50}
BALL = {"name": "ball", "sphere": 0.05, "mass": 1, "position": [0.6, 0.3, 0.05]}
STAGE = {"robot": "go2", "objects": [BALL], "cameras": {"above": ABOVE}}


def red(picture):
    return np.argwhere(picture[..., 0].astype(int) - picture[..., 2] > 40)


@pytest.fixture(scope="module")
def simulation():
    return Simulation(scenario_from_data(STAGE))


def test_a_camera_in_the_world_is_a_pinhole_with_x_forward_and_z_up(simulation, capfd):
    colours, depths = simulation.picture("above"), simulation.picture("above", depth=True)
    assert (colours.shape, colours.dtype, depths.shape) == ((90, 120, 3), np.uint8, (90, 120))
    scale = 45 / np.tan(np.radians(25)) / 1.95  # pixels a metre, at the ball
    assert red(colours).mean(axis=0) == pytest.approx(
        [44.5 - 0.6 * scale, 59.5 - 0.3 * scale], abs=1
    )
    assert depths[0, 0] == pytest.approx(2, abs=0.002)
    assert 2 - depths[45, 60] == pytest.approx(simulation.scenario.q_start[6] + 0.06, abs=0.02)
    assert capfd.readouterr().err == ""


def test_a_simulation_carries_no_renderer_even_once_it_has_taken_a_picture(simulation):
    assert (red(simulation.picture("head")).mean(axis=0) * (1, -1) > (180, -80)).all()  # low left
    assert simulation.scene_graph.RendererCount() == 0
    with pytest.raises(InputError, match=r"unknown camera 'heed'.*head"):
        simulation.picture("heed")


def test_a_forked_process_says_why_it_cannot_render(simulation, monkeypatch):
    simulation.picture("above")
    monkeypatch.setattr("os.getpid", lambda: -1)
    with pytest.raises(SeikoError, match="forked"):
        simulation.picture("above")


@pytest.mark.parametrize("own", [False, True])
def test_a_sensor_that_is_added_to_a_headless_simulation_sees_it(simulation, own):
    sensors = []

    def extend(builder, parts):
        if not own:
            return sensors.append(add_camera(builder, parts, "above"))
        engine = MakeRenderEngineVtk(RenderEngineVtkParams(backend="EGL"))
        parts.scene_graph.AddRenderer("mine", engine)
        config = CameraConfig(width=120, height=90, renderer_name="mine")
        X_WC = RigidTransform(RollPitchYaw(np.pi, 0, 0), [0, 0, 2])
        sensor = RgbdSensor(parts.scene_graph.world_frame_id(), X_WC, *config.MakeCameras())
        sensors.append(builder.AddSystem(sensor))
        builder.Connect(parts.scene_graph.get_query_output_port(), sensor.get_input_port())

    root = Simulation(simulation.scenario, extend=extend).create_context()
    port = sensors[0].depth_image_32F_output_port()
    depths = port.Eval(sensors[0].GetMyContextFromRoot(root)).data[..., 0]
    expected = simulation.picture("above", depth=True)
    assert depths[[0, 45], [0, 60]] == pytest.approx(expected[[0, 45], [0, 60]], abs=0.005)


@pytest.mark.parametrize("name", shipped_robots())
def test_every_shipped_robot_looks_ahead_from_its_head(name):
    robot = load_robot(name)
    camera = read_cameras(robot.tree, Node(robot.description["cameras"]))["head"]
    body = robot.plant.GetBodyByName(camera.body)
    X_WC = body.EvalPoseInWorld(robot.plant.CreateDefaultContext()).GetAsMatrix4() @ camera.X_BC
    assert X_WC[0, 0] > 0.6 and X_WC[2, 0] <= 0 and X_WC[1, 1] > 0.999
    assert X_WC[2, 3] > robot.q_nominal[6] and X_WC[0, 3] > 0


def test_a_scenario_changes_single_keys_of_a_robots_camera(simulation):
    head = simulation.scenario.cameras["head"]
    data = {"robot": "go2", "cameras": {"head": {"size": [64, 48]}}}
    changed = scenario_from_data(data).cameras["head"]
    assert (changed.size, head.size, changed.body) == ((64, 48), (320, 240), head.body)
    assert np.array_equal(changed.X_BC, head.X_BC)


@pytest.mark.parametrize(
    ("cameras", "message"),
    [
        ({"a": {"body": "bse"}}, r"cameras.a.body.*'base'"),
        ({"a": {"size": [321, 240]}}, "two even numbers"),
        ({"a": {"size": [8000, 240]}}, "at most 4096"),
        ({"a": {"fov_deg": 1.2}}, "looks like radians"),
        ({"a": {"fov": 60}}, "fov_deg"),
        ({"a": {"body": "base", "position": [340, 0, 30]}}, "at most 10"),
        ({"../a": {}}, "a camera's name must be"),
        ([{"name": "a"}], "must be a mapping"),
    ],
)
def test_a_wrong_camera_is_named(simulation, cameras, message):
    with pytest.raises(InputError, match=message):
        scenario_from_data({"robot": "go2", "cameras": cameras}, robot=simulation.scenario.robot)
