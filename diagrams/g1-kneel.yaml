about: G1 puts its right toe behind it, kneels on that knee, and rises
robot: g1
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, release: true}
  - {effector: right_foot, contact: remove}
  - {effector: right_foot, release: true}
  - {effector: right_toe, move_to: [-0.1, -0.119, 0.12], rpy_deg: [0, 40, 0], over: 0.7}
  - {effector: right_toe, move_to: [-0.45, -0.119, 0.08], rpy_deg: [0, 75, 0], over: 1}
  - {effector: right_toe, contact: on_touch, move_by: [0, 0, -0.06], over: 0.7}
  - {effector: right_knee, contact: on_touch, move_to: [-0.12, -0.12, 0.04], over: 2}
  - {effector: right_knee, push: 120, over: 1}
  - {wait: 0.5}
  - {effector: right_knee, contact: remove}
  - {effector: right_knee, move_by: [0, 0, 0.22], over: 1.5}
  - {effector: right_knee, release: true}
  - {effector: right_toe, contact: remove}
  - {effector: right_toe, move_to: [-0.1, -0.119, 0.12], rpy_deg: [0, 40, 0], over: 1}
  - {effector: right_toe, release: true}
  - {effector: right_foot, move_to: [0.048, -0.119, 0.04], rpy_deg: [0, 0, 0], over: 0.8}
  - {effector: right_foot, contact: on_touch, move_by: [0, 0, -0.06], over: 0.7}
  - {home: true}
goal: [{effector: right_knee, force: 100}, {effector: right_foot, in_contact: true}]
