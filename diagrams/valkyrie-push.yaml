about: The right hand leans on a wall with 60 N, then is asked for far more than balance allows.
robot: valkyrie
duration: 11
terrain:
  - {name: wall, size: [0.1, 2, 2], position: [0.6, 0, 1]}
commands:
  - {at: 0.2, effector: right_hand, move_to: [0.5, -0.3, 1.1], over: 1}
  - {effector: right_hand, contact: on_touch, move_by: [0.04, 0, 0], over: 0.5}
  - {effector: right_hand, push: 60, over: 1}
  - {wait: 2}
  - {effector: right_hand, push: 1000, over: 2}
goal:
  - {effector: right_hand, force: 100}
