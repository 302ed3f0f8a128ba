# Unitree's B1 with a Z1 arm. The hand is where the jaws hold a bottle, along z.
urdf: package://example-robot-data/robots/b1_description/urdf/b1-z1.urdf
imu: {body: imu_link}
cameras:
  head: {body: trunk, position: [0.5, 0, 0.1], rpy_deg: [0, 0, 0], fov_deg: 80}
posture:
  "*_thigh_joint": 0.8
  "*_calf_joint": -1.5
  joint2: 1.1
  joint3: -0.8
  joint4: -0.3
  joint6: 1.5708
effectors:
  lf_foot: {body: FL_foot, kind: point, radius: 0.04, in_contact: true}
  rf_foot: {body: FR_foot, kind: point, radius: 0.04, in_contact: true}
  lh_foot: {body: RL_foot, kind: point, radius: 0.04, in_contact: true}
  rh_foot: {body: RR_foot, kind: point, radius: 0.04, in_contact: true}
  hand: {body: gripperStator, position: [0.12, 0, 0.02], rpy_deg: [-90, 0, 0], kind: point,
         radius: 0.05}
grippers:
  hand: {joints: {jointGripper: [-1.4, 0]}, max_force: 40}
