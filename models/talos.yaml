# PAL Robotics' Talos.
urdf: package://example-robot-data/robots/talos_data/robots/talos_reduced.urdf
cameras:
  head: {body: rgbd_rgb_frame, position: [0.05, 0, 0], rpy_deg: [0, 35, 0], fov_deg: 70}
posture:
  leg_left_2_joint: 0.03
  leg_left_6_joint: -0.03
  leg_left_3_joint: -0.42
  leg_left_4_joint: 0.86
  leg_left_5_joint: -0.44
  arm_left_2_joint: 0.3
  arm_left_4_joint: -1.5
  leg_right_2_joint: -0.03
  leg_right_6_joint: 0.03
  leg_right_3_joint: -0.42
  leg_right_4_joint: 0.86
  leg_right_5_joint: -0.44
  arm_right_2_joint: -0.3
  arm_right_4_joint: -1.5
locked_joints: {gripper_left_joint: 0.0, gripper_right_joint: 0.0}
effectors:
  left_foot: {body: left_sole_link, position: [-0.005, 0, 0], kind: plane,
              half_size: [0.09, 0.055], friction: 0.5, in_contact: true}
  right_foot: {body: right_sole_link, position: [-0.005, 0, 0], kind: plane,
               half_size: [0.09, 0.055], friction: 0.5, in_contact: true}
  left_hand: {body: gripper_left_base_link, position: [0, 0, -0.13], kind: point, radius: 0.055,
              friction: 0.5}
  right_hand: {body: gripper_right_base_link, position: [0, 0, -0.13], kind: point, radius: 0.055,
               friction: 0.5}
# Pads, a little proud of the covers. They cost nothing until a scenario names them.
spare_effectors:
  left_knee: {body: leg_left_4_link, position: [0.01, 0.03, 0], kind: point, radius: 0.12}
  right_knee: {body: leg_right_4_link, position: [0.01, -0.03, 0], kind: point, radius: 0.12}
  left_toe: {body: leg_left_6_link, position: [0.1, 0, -0.068], kind: point, radius: 0.035}
  right_toe: {body: leg_right_6_link, position: [0.1, 0, -0.068], kind: point, radius: 0.035}
  left_forearm: {body: arm_left_4_link, position: [-0.125, 0, -0.1], rpy_deg: [0, 90, 0],
                 kind: plane, half_size: [0.09, 0.025]}
  right_forearm: {body: arm_right_4_link, position: [-0.125, 0, -0.1], rpy_deg: [0, 90, 0],
                  kind: plane, half_size: [0.09, 0.025]}
  seat: {body: base_link, position: [-0.06, 0, -0.28], kind: point, radius: 0.13}
