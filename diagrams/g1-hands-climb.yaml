about: G1 pulls itself up a high, far step by a handle. Without the grasp, it cannot lift its rear foot
robot: g1-hands
hardware: realistic
terrain: [{name: step, size: [0.6, 0.8, 0.3], position: [0.77, 0, 0.15]}]
objects: [{name: handle, cylinder: [0.025, 0.3], position: [0.76, 0.02, 1.03], fixed: true}]
commands:
  - {at: 0.1, effector: left_foot, step_to: [0.58, 0.05]}
  - {effector: right_hand, move_to: [0.58, -0.02, 1], rpy_deg: [0, 0, 0], over: 1}
  - {effector: right_hand, move_to: [0.76, 0.02, 1], over: 1}
  - {effector: right_hand, contact: grasp}
  - {effector: right_foot, step_to: [0.58, -0.16]}
goal: [{advance: [0.4, 0, 0.2]}, {effector: right_foot, in_contact: true}]
