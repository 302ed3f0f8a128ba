about: The right front foot is unloaded, raised 5 cm, put back and loaded again.
robot: go2
commands:
  - {at: 0.2, effector: rf_foot, contact: remove}
  - {effector: rf_foot, move_by: [0, 0, 0.05], over: 0.8}
  - {wait: 0.7}
  - {effector: rf_foot, move_by: [0, 0, -0.05], over: 0.8}
  - {effector: rf_foot, contact: add}
goal:
  - {effector: rf_foot, peak: [0, 0, 0.047]}
  - {effector: rf_foot, in_contact: true}
