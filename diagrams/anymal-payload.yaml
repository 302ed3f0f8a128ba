about: The far reach, with 1.5 kg in the hand that the controllers are not told of.
robot: anymal
duration: 9
payloads:
  - {effector: hand, mass: 1.5}
commands:
  - {at: 1, effector: hand, move_by: [2, 0, 0]}
goal:
  - {effector: hand, advance: [0.2, 0, 0]}
