# Unitree's G1, with 29 joints.
urdf: package://example-robot-data/robots/g1_description/urdf/g1_29dof_rev_1_0.urdf
imu: {body: imu_in_pelvis}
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
unitree:
  family: hg
  mode_machine: 5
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
