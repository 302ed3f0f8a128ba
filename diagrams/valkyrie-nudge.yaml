about: The left arm is pushed aside for a second and released, and comes back.
robot: valkyrie
duration: 7
disturbances:
  - {at: 0.3, effector: left_hand, force: [0, 60, 0], over: 1}
goal:
  - {effector: left_hand, peak: [0, 0.03, 0]}
