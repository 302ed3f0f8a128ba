about: G1 pulls itself up a step of 0.4 m by a pole. Without the grasp, its rear foot cannot be spared
robot: g1-hands
hardware: realistic
terrain: [{name: step, size: [0.6, 0.8, 0.4], position: [0.61, 0, 0.2]}]
objects: [{name: pole, cylinder: [0.025, 1.2], position: [0.6, -0.1, 1.0], fixed: true}]
commands:
  - {at: 0.1, effector: left_foot, step_to: [0.42, 0.119]}
  - {effector: right_hand, move_to: [0.42, -0.14, 1.05], rpy_deg: [0, 0, 0], over: 1}
  - {effector: right_hand, move_to: [0.6, -0.1, 1.05], over: 1}
  - {effector: right_hand, contact: grasp}
  - {effector: right_foot, step_to: [0.42, -0.119]}
goal: [{advance: [0.2, 0, 0.25]}, {effector: right_foot, in_contact: true}]
