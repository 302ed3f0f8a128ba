about: The left foot is unloaded, raised 10 cm, put back and loaded again.
robot: valkyrie
commands:
  - {at: 0.2, effector: left_foot, contact: remove}
  - {effector: left_foot, move_by: [0, 0, 0.1], over: 0.8}
  - {wait: 0.7}
  - {effector: left_foot, move_by: [0, 0, -0.1], over: 0.8}
  - {effector: left_foot, contact: add}
goal:
  - {effector: left_foot, peak: [0, 0, 0.095]}
  - {effector: left_foot, in_contact: true}
