about: The hand presses on a table with 20 N, then is asked for far more than balance allows.
robot: anymal
duration: 11
terrain:
  - {name: table, size: [0.4, 1, 0.05], position: [0.95, 0, 0.775]}
commands:
  - {at: 0.2, effector: hand, move_to: [0.85, 0, 0.86], over: 1}
  - {effector: hand, contact: on_touch, move_by: [0, 0, -0.05], over: 0.5}
  - {effector: hand, push: 20, over: 1}
  - {wait: 2}
  - {effector: hand, push: 600, over: 2}
goal:
  - {effector: hand, force: 120}
