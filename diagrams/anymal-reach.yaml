about: The hand is sent 2 m forward, and stops where balance ends.
robot: anymal
commands:
  - {at: 0.5, effector: hand, move_by: [2, 0, 0], over: 20}
goal:
  - {effector: hand, advance: [0.4, 0, 0]}
