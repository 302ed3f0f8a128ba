about: The left hand is sent 2 m forward at once, and stops where balance ends.
robot: talos
duration: 5
commands:
  - {at: 0.2, effector: left_hand, move_by: [2, 0, 0]}
goal:
  - {effector: left_hand, advance: [0.35, 0, 0]}
