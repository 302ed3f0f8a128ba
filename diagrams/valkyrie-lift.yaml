about: The left foot is unloaded, raised 10 cm, put back and loaded again.
robot: valkyrie
commands:
  - {at: 0.5, effector: left_foot, contact: remove}
  - {effector: left_foot, move_by: [0, 0, 0.1], over: 1}
  - {wait: 1}
  - {effector: left_foot, move_by: [0, 0, -0.1], over: 1}
  - {effector: left_foot, contact: add}
goal:
  - {effector: left_foot, peak: [0, 0, 0.095]}
  - {effector: left_foot, in_contact: true}
