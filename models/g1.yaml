# Unitree's G1, with 29 joints.
urdf: package://example-robot-data/robots/g1_description/urdf/g1_29dof_rev_1_0.urdf
imu: {body: imu_in_pelvis}
cameras:
  head: {body: d435_link, position: [0.02, 0, 0], fov_deg: 70}
posture:
  left_hip_pitch_joint: -0.4
  left_knee_joint: 0.8
  left_ankle_pitch_joint: -0.4
  left_shoulder_pitch_joint: 0.3
  left_shoulder_roll_joint: 0.3
  left_elbow_joint: 0.2
  right_hip_pitch_joint: -0.4
  right_knee_joint: 0.8
  right_ankle_pitch_joint: -0.4
  right_shoulder_pitch_joint: 0.3
  right_shoulder_roll_joint: -0.3
  right_elbow_joint: 0.2
effectors:
  left_foot: {body: left_ankle_roll_link, position: [0.035, 0, -0.035], kind: plane,
              half_size: [0.075, 0.025], friction: 0.5, in_contact: true}
  right_foot: {body: right_ankle_roll_link, position: [0.035, 0, -0.035], kind: plane,
               half_size: [0.075, 0.025], friction: 0.5, in_contact: true}
  left_hand: {body: left_rubber_hand, position: [0.1, 0, 0], kind: point, radius: 0.05,
              friction: 0.5}
  right_hand: {body: right_rubber_hand, position: [0.1, 0, 0], kind: point, radius: 0.05,
               friction: 0.5}
# Pads, a little proud of the covers. They cost nothing until a scenario names them.
spare_effectors:
  left_knee: {body: left_knee_link, position: [0.02, 0, -0.02], kind: point, radius: 0.06}
  right_knee: {body: right_knee_link, position: [0.02, 0, -0.02], kind: point, radius: 0.06}
  left_toe: {body: left_ankle_roll_link, position: [0.13, 0, -0.002], kind: point, radius: 0.03}
  right_toe: {body: right_ankle_roll_link, position: [0.13, 0, -0.002], kind: point, radius: 0.03}
  left_forearm: {body: left_elbow_link, position: [0.06, 0, -0.065], kind: plane,
                 half_size: [0.06, 0.015]}
  right_forearm: {body: right_elbow_link, position: [0.06, 0, -0.065], kind: plane,
                  half_size: [0.06, 0.015]}
  seat: {body: pelvis, position: [-0.03, 0, -0.13], kind: point, radius: 0.08}
unitree:
  family: hg
  # The variants with 29 free joints. 11 and 15 have stronger hips, and 13 and 15 stronger wrists.
  mode_machine: [5, 11, 13, 15]
  motors: [
    left_hip_pitch_joint, left_hip_roll_joint, left_hip_yaw_joint, left_knee_joint,
    left_ankle_pitch_joint, left_ankle_roll_joint,
    right_hip_pitch_joint, right_hip_roll_joint, right_hip_yaw_joint, right_knee_joint,
    right_ankle_pitch_joint, right_ankle_roll_joint,
    waist_yaw_joint, waist_roll_joint, waist_pitch_joint,
    left_shoulder_pitch_joint, left_shoulder_roll_joint, left_shoulder_yaw_joint, left_elbow_joint,
    left_wrist_roll_joint, left_wrist_pitch_joint, left_wrist_yaw_joint,
    right_shoulder_pitch_joint, right_shoulder_roll_joint, right_shoulder_yaw_joint,
    right_elbow_joint, right_wrist_roll_joint, right_wrist_pitch_joint, right_wrist_yaw_joint,
  ]
  # The vendor's: the gains of unitree_rl_gym and unitree_rl_lab, and the rotors of unitree_mujoco.
  kp: [100, 100, 100, 150, 40, 40,  100, 100, 100, 150, 40, 40,  300, 300, 300,
       100, 100, 50, 50, 20, 20, 20,  100, 100, 50, 50, 20, 20, 20]
  kd: [2, 2, 2, 4, 2, 2,  2, 2, 2, 4, 2, 2,  3, 3, 3,
       2, 2, 2, 2, 1, 1, 1,  2, 2, 2, 2, 1, 1, 1]
  passive_kd: 3
  rotor_inertia: 0.01
