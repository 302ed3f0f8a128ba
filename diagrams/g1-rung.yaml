about: G1 puts its right foot on a rung of 5 cm, which bears the middle of the sole
robot: g1
terrain: [{name: rung, size: [0.05, 0.6, 0.04], position: [0.3, 0, 0.18]}]
commands:
  - {at: 0.1, effector: right_foot, step_to: [0.3, -0.119]}
  - {effector: right_foot, push: 200, over: 1.5}
goal: [{effector: right_foot, force: 180}]
