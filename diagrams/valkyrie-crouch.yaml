about: The pelvis and the head take targets, and the robot crouches and looks down.
robot: valkyrie
effectors:
  pelvis: {body: pelvis, kind: free}
  head: {body: upperNeckPitchLink, kind: free}
commands:
  - {at: 0.2, effector: left_hand, release: true}
  - {effector: right_hand, release: true}
  - {effector: pelvis, move_by: [0, 0, -0.2], over: 1.5}
  - {at: 0.2, effector: head, move_by: [0.1, 0, -0.23], rpy_deg: [0, 30, 0], over: 1.5}
goal:
  - {effector: pelvis, advance: [0, 0, -0.18]}
  - {effector: head, advance: [0.08, 0, 0]}
