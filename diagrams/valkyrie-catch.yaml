about: A shove of 0.9 m/s from the front. Valkyrie steps back, stands, and obeys again.
robot: valkyrie
disturbances:
  - {at: 0.3, body: pelvis, force: [-1223, 0, 0], over: 0.1}
commands:
  - {at: 2.5, effector: left_hand, move_by: [0, 0, 0.2], over: 1}
goal:
  - {advance: [-0.2, 0, 0]}
  - {effector: left_hand, advance: [0, 0, 0.15]}
