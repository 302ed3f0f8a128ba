about: Six steps over 1.05 m of uneven blocks, with a hand on a wall for two of them.
robot: valkyrie
terrain:
  - {name: low block, size: [0.35, 0.8, 0.05], position: [0.39, 0, 0.025]}
  - {name: high block, size: [0.35, 0.8, 0.1], position: [0.74, 0, 0.05]}
  - {name: tilted block, size: [0.35, 0.8, 0.1], position: [1.08, 0, 0.01], rpy_deg: [0, 12, 0]}
  - {name: wall, size: [0.8, 0.1, 1.6], position: [0.6, -0.77, 0.8]}
commands:
  - {at: 0.2, effector: left_foot, step_to: [0.38, 0.12]}
  - {effector: right_hand, step_to: [0.55, -0.72, 1.1]}
  - {effector: right_hand, push: 40, over: 0.5}
  - {effector: right_foot, step_to: [0.38, -0.12]}
  - {effector: left_foot, step_to: [0.74, 0.12]}
  - {effector: right_hand, contact: remove}
  - {effector: right_foot, step_to: [1.11, -0.12]}
  - {effector: left_foot, step_to: [1.42, 0.12]}
  - {effector: right_foot, step_to: [1.42, -0.12]}
goal:
  - {effector: left_foot, advance: [1.35, 0, 0]}
  - {effector: right_foot, advance: [1.35, 0, 0]}
  - {effector: right_hand, force: 30}
