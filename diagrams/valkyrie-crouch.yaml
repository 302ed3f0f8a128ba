about: The pelvis and the head take targets, and the robot crouches and looks down.
robot: valkyrie
effectors:
  pelvis: {body: pelvis, kind: free}
  head: {body: upperNeckPitchLink, kind: free}
commands:
  - {at: 0.2, effector: left_hand, release: true}
  - {effector: right_hand, release: true}
  - {effector: pelvis, move_by: [0, 0, -0.15], over: 1.5}
  - {at: 0.2, effector: head, move_by: [0.08, 0, -0.145], rpy_deg: [0, 20, 0], over: 1.5}
goal:
  - {effector: pelvis, advance: [0, 0, -0.14]}
  - {effector: head, advance: [0.07, 0, 0]}
