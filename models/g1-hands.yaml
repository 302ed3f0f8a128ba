# Unitree's G1 with Dex3 hands. A hand's effector is where its fingers hold a bottle, along z.
extends: g1
urdf: package://example-robot-data/robots/g1_description/urdf/g1_29dof_with_hand_rev_1_0.urdf
posture: {"*_hip_pitch_joint": -0.4, "*_knee_joint": 0.8, "*_ankle_pitch_joint": -0.4,
          "*_shoulder_pitch_joint": 0.4, "*_elbow_joint": -0.35,
          left_shoulder_roll_joint: 0.3, right_shoulder_roll_joint: -0.3}
# The rotors of unitree_mujoco. Without them a wrist is so light that a bottle would twist it.
joint_limits: {"*_wrist_*": {armature: 0.01}}
effectors:
  left_foot: {body: left_ankle_roll_link, position: [0.035, 0, -0.035], kind: plane,
              half_size: [0.075, 0.025], friction: 0.5, in_contact: true}
  right_foot: {body: right_ankle_roll_link, position: [0.035, 0, -0.035], kind: plane,
               half_size: [0.075, 0.025], friction: 0.5, in_contact: true}
  left_hand: {body: left_hand_palm_link, position: [0.068, -0.052, 0], kind: point, radius: 0.03}
  right_hand: {body: right_hand_palm_link, position: [0.068, 0.052, 0], kind: point, radius: 0.03}
grippers:
  left_hand:
    max_pull: 55
    joints:
      left_hand_thumb_0_joint: [0, 0]
      left_hand_thumb_1_joint: [-0.5, 0.5]
      left_hand_thumb_2_joint: [0, 1.1]
      left_hand_index_0_joint: [0, -1.2]
      left_hand_index_1_joint: [0, -1.4]
      left_hand_middle_0_joint: [0, -1.2]
      left_hand_middle_1_joint: [0, -1.4]
  right_hand:
    max_pull: 55
    joints:
      right_hand_thumb_0_joint: [0, 0]
      right_hand_thumb_1_joint: [0.5, -0.5]
      right_hand_thumb_2_joint: [0, -1.1]
      right_hand_index_0_joint: [0, 1.2]
      right_hand_index_1_joint: [0, 1.4]
      right_hand_middle_0_joint: [0, 1.2]
      right_hand_middle_1_joint: [0, 1.4]
