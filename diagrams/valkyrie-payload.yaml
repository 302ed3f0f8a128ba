about: The far reach, with 5 kg in the hand that the controllers are not told of.
robot: valkyrie
duration: 9
payloads:
  - {effector: left_hand, mass: 5}
commands:
  - {at: 1, effector: left_hand, move_by: [2, 0, 0]}
goal:
  - {effector: left_hand, advance: [0.35, 0, 0]}
