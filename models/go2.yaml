# Unitree's Go2.
urdf: package://example-robot-data/robots/go2_description/urdf/go2.urdf
imu: {body: imu}
cameras:
  head: {body: base, position: [0.34, 0, 0.03], rpy_deg: [0, 15, 0], fov_deg: 70}
posture:
  FL_thigh_joint: 0.8
  FL_calf_joint: -1.5
  FR_thigh_joint: 0.8
  FR_calf_joint: -1.5
  RL_thigh_joint: 0.8
  RL_calf_joint: -1.5
  RR_thigh_joint: 0.8
  RR_calf_joint: -1.5
effectors:
  lf_foot: {body: FL_foot, position: [0, 0, 0], kind: point, radius: 0.022, friction: 0.5,
            in_contact: true}
  rf_foot: {body: FR_foot, position: [0, 0, 0], kind: point, radius: 0.022, friction: 0.5,
            in_contact: true}
  lh_foot: {body: RL_foot, position: [0, 0, 0], kind: point, radius: 0.022, friction: 0.5,
            in_contact: true}
  rh_foot: {body: RR_foot, position: [0, 0, 0], kind: point, radius: 0.022, friction: 0.5,
            in_contact: true}
unitree:
  family: go
  motors: [
    FR_hip_joint, FR_thigh_joint, FR_calf_joint,
    FL_hip_joint, FL_thigh_joint, FL_calf_joint,
    RR_hip_joint, RR_thigh_joint, RR_calf_joint,
    RL_hip_joint, RL_thigh_joint, RL_calf_joint,
  ]
  # The vendor's: the gains of unitree_sdk2 and unitree_rl_lab, and the rotors of unitree_mujoco.
  kp: 60
  kd: 5
  passive_kd: 3
  rotor_inertia: 0.01
