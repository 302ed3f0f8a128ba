about: The hand leans on a wall with 20 N, then is asked for far more than friction allows.
robot: anymal
duration: 11
terrain:
  - {name: wall, size: [0.1, 2, 2], position: [0.95, 0, 1]}
commands:
  - {at: 0.2, effector: hand, move_to: [0.85, 0, 0.95], over: 1}
  - {effector: hand, contact: on_touch, move_by: [0.04, 0, 0], over: 0.5}
  - {effector: hand, push: 20, over: 1}
  - {wait: 2}
  - {effector: hand, push: 400, over: 2}
  - {wait: 2}
goal:
  - {effector: hand, force: 40}
