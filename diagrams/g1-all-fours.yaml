about: G1 kneels, puts both hands on the floor, and goes down on its hands and knees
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
  - {effector: right_hand, contact: on_touch, move_to: [0.2, -0.22, 0.02], over: 1.5}
  - {effector: left_hand, contact: on_touch, move_to: [0.2, 0.3, 0.02], over: 1}
  - {effector: left_foot, contact: remove}
  - {effector: left_foot, release: true}
  - {effector: left_toe, move_to: [-0.1, 0.119, 0.08], rpy_deg: [0, 40, 0], over: 0.8}
  - {effector: left_toe, move_to: [-0.45, 0.119, 0.06], rpy_deg: [0, 75, 0], over: 1.2}
  - {effector: left_toe, contact: on_touch, move_by: [0, 0, -0.06], over: 0.7}
  - {effector: left_knee, contact: on_touch, move_to: [-0.12, 0.12, 0.03], over: 1.5}
  - {effector: left_knee, push: 50, over: 0.5}
goal:
  - {effector: left_knee, force: 30}
  - {effector: right_knee, force: 30}
  - {effector: left_hand, in_contact: true}
  - {effector: right_hand, in_contact: true}
