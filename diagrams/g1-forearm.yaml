about: G1 leans on a table with its left forearm, reaches over it with the right hand, and stands back
robot: g1
terrain: [{name: table, size: [0.9, 1.2, 0.04], position: [0.8, 0, 0.7]}]
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, move_to: [0.24, -0.22, 0.9], over: 0.4}
  - {effector: left_forearm, move_to: [0.04, 0.22, 0.88], rpy_deg: [0, -10, 0], over: 0.6}
  - {effector: left_forearm, move_to: [0.44, 0.2, 0.79], rpy_deg: [0, 0, 0], over: 1.2}
  - {effector: left_forearm, contact: on_touch, move_by: [0, 0, -0.1], over: 0.7}
  - {effector: left_forearm, push: 50, over: 0.5}
  - {effector: right_hand, move_to: [0.8, -0.1, 0.9], over: 1.5}
  - {wait: 1}
  - {effector: right_hand, move_to: [0.3, -0.22, 0.9], over: 1.2}
  - {effector: left_forearm, contact: remove}
  - {effector: left_forearm, move_to: [0.04, 0.22, 0.88], over: 1.2}
goal:
  - {effector: left_forearm, force: 45}
  - {effector: right_hand, peak: [0.5, 0, 0]}
  - {effector: left_forearm, in_contact: false}
