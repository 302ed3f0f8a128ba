# Guessed by `seiko-drake init`. Correct it freely; `seiko-drake check --view` shows it.
urdf: 'package://example-robot-data/robots/romeo_description/urdf/romeo_small.urdf'

# The IMU is the link that is named so.
imu: {body: ImuTorsoGyrometer_frame}

# Each foot is the flat underside of the foot.
# Each hand is a sphere that fits the end of the link.
effectors:
  left_foot: {body: l_ankle, position: [0.0235, 0.0073, -0.0675], kind: plane,
    half_size: [0.0825, 0.0538], in_contact: true}
  right_foot: {body: r_ankle, position: [0.0235, -0.0073, -0.0675], kind: plane,
    half_size: [0.0825, 0.0538], in_contact: true}
  left_hand: {body: l_wrist, position: [0.0867, -0.0013, 0.0021], kind: point, radius: 0.0299}
  right_hand: {body: r_wrist, position: [0.0861, -0.0009, 0.0], kind: point, radius: 0.0306}

# The posture is 'half_sitting' in romeo_small.srdf.
posture: {
  LHipPitch: -0.349, LKneePitch: 0.698, LAnklePitch: -0.349,
  RHipPitch: -0.349, RKneePitch: 0.698, RAnklePitch: -0.349,
  LShoulderPitch: 1.5, LShoulderYaw: 0.6, LElbowRoll: -0.5, LElbowYaw: -1.05, LWristRoll: -0.4,
  LWristYaw: -0.3, LWristPitch: -0.2,
  RShoulderPitch: 1.5, RShoulderYaw: -0.6, RElbowRoll: 0.5, RElbowYaw: 1.05, RWristRoll: -0.4,
  RWristYaw: -0.3, RWristPitch: -0.2,
}
