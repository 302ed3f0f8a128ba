# ANYbotics' ANYmal B with a Kinova Jaco arm.
urdf: package://example-robot-data/robots/anymal_b_simple_description/robots/anymal-kinova.urdf
ignore: [command_effort, current, gear_velocity]  # the drives' own data, beside the joint limits
cameras:
  head: {body: base, position: [0.45, 0, 0.12], rpy_deg: [0, 10, 0], fov_deg: 70}
posture:
  LF_HAA: -0.1
  LF_HFE: 0.7
  LF_KFE: -1.0
  RF_HAA: 0.1
  RF_HFE: 0.7
  RF_KFE: -1.0
  LH_HAA: -0.1
  LH_HFE: -0.7
  LH_KFE: 1.0
  RH_HAA: 0.1
  RH_HFE: -0.7
  RH_KFE: 1.0
  j2s6s200_joint_1: 4.7124
  j2s6s200_joint_2: 3.0
  j2s6s200_joint_3: 0.8
  j2s6s200_joint_4: 0.0
  j2s6s200_joint_5: 2.3
  j2s6s200_joint_6: 0.0
effectors:
  lf_foot: {body: LF_FOOT, position: [0, 0, 0.02325], kind: point, radius: 0.031,
            friction: 0.3, in_contact: true}
  rf_foot: {body: RF_FOOT, position: [0, 0, 0.02325], kind: point, radius: 0.031,
            friction: 0.3, in_contact: true}
  lh_foot: {body: LH_FOOT, position: [0, 0, 0.02325], kind: point, radius: 0.031,
            friction: 0.3, in_contact: true}
  rh_foot: {body: RH_FOOT, position: [0, 0, 0.02325], kind: point, radius: 0.031,
            friction: 0.3, in_contact: true}
  hand: {body: j2s6s200_end_effector, position: [0, 0, 0], kind: point, radius: 0.05, friction: 0.5}
