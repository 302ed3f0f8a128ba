about: The left hand is sent 2 m forward, and stops where balance ends.
robot: valkyrie
commands:
  - {at: 0.5, effector: left_hand, move_by: [2, 0, 0], over: 20}
goal:
  - {effector: left_hand, advance: [0.45, 0, 0]}
