# NASA's Valkyrie, with the 32 degrees of freedom of the SEIKO paper.
urdf: package://val_description/model/robots/valkyrie_sim.urdf
ignore: [schedule_topic_creator_file, "xacro:v1_pelvis_sensors_usb"]  # left over from ROS
cameras:
  head: {body: left_camera_frame, position: [0.02, 0, 0], rpy_deg: [180, -25, 0], fov_deg: 70}
posture:
  leftHipPitch: -0.45
  leftKneePitch: 0.9
  leftAnklePitch: -0.45
  rightHipPitch: -0.45
  rightKneePitch: 0.9
  rightAnklePitch: -0.45
  lowerNeckPitch: 0.1
  leftShoulderPitch: 0.3
  leftShoulderRoll: -1.1
  leftShoulderYaw: 0.25
  leftElbowPitch: -1.5
  leftForearmYaw: 1.2
  rightShoulderPitch: 0.3
  rightShoulderRoll: 1.1
  rightShoulderYaw: 0.25
  rightElbowPitch: 1.5
  rightForearmYaw: 1.2
effectors:
  left_foot: {body: leftFoot, position: [0.045, 0, -0.088], kind: plane, half_size: [0.11, 0.07],
              friction: 0.5, in_contact: true}
  right_foot: {body: rightFoot, position: [0.045, 0, -0.088], kind: plane, half_size: [0.11, 0.07],
               friction: 0.5, in_contact: true}
  left_hand: {body: leftPalm, position: [0, 0.08, 0], kind: point, radius: 0.06, friction: 0.5}
  right_hand: {body: rightPalm, position: [0, -0.08, 0], kind: point, radius: 0.06, friction: 0.5}
# Pads, a little proud of the covers. They cost nothing until a scenario names them.
spare_effectors:
  left_knee: {body: leftKneePitchLink, position: [0.02, 0, 0], kind: point, radius: 0.12}
  right_knee: {body: rightKneePitchLink, position: [0.02, 0, 0], kind: point, radius: 0.12}
  left_toe: {body: leftFoot, position: [0.175, 0, -0.05], kind: point, radius: 0.034}
  right_toe: {body: rightFoot, position: [0.175, 0, -0.05], kind: point, radius: 0.034}
  left_forearm: {body: leftElbowPitchLink, position: [-0.13, 0.13, 0], rpy_deg: [90, 0, 90],
                 kind: plane, half_size: [0.09, 0.025]}
  right_forearm: {body: rightElbowPitchLink, position: [-0.13, -0.13, 0], rpy_deg: [-90, 0, -90],
                  kind: plane, half_size: [0.09, 0.025]}
  seat: {body: pelvis, position: [-0.03, 0, -0.29], kind: point, radius: 0.12}
locked_joints:  # the lidar, two neck joints, the wrists, and the fingers as fists
  hokuyo_joint: 0.0
  neckYaw: 0.0
  upperNeckPitch: 0.0
  leftWristRoll: 0.0
  leftWristPitch: 0.0
  leftThumbRoll: 1.0
  leftThumbPitch1: -0.4
  leftThumbPitch2: -1.0
  leftThumbPitch3: -0.8
  leftIndexFingerPitch1: -1.5
  leftIndexFingerPitch2: -1.6
  leftIndexFingerPitch3: -1.0
  leftMiddleFingerPitch1: -1.5
  leftMiddleFingerPitch2: -1.6
  leftMiddleFingerPitch3: -1.0
  leftPinkyPitch1: -1.5
  leftPinkyPitch2: -1.6
  leftPinkyPitch3: -1.0
  rightWristRoll: 0.0
  rightWristPitch: 0.0
  rightThumbRoll: 1.0
  rightThumbPitch1: 0.4
  rightThumbPitch2: 1.0
  rightThumbPitch3: 0.8
  rightIndexFingerPitch1: 1.5
  rightIndexFingerPitch2: 1.6
  rightIndexFingerPitch3: 1.0
  rightMiddleFingerPitch1: 1.5
  rightMiddleFingerPitch2: 1.6
  rightMiddleFingerPitch3: 1.0
  rightPinkyPitch1: 1.5
  rightPinkyPitch2: 1.6
  rightPinkyPitch3: 1.0
