about: Valkyrie lifts a crate of 10 kg off the floor, carries it round a corner, and puts it on a shelf
robot: valkyrie
hardware: realistic
terrain:
  - {name: wall, size: [1.6, 0.1, 1.6], position: [1.7, 1.0, 0.8]}
  - {name: shelf, size: [0.5, 1.2, 0.04], position: [1.65, 2.4, 0.69]}
objects:
  - {name: crate, box: [0.22, 0.4, 0.64], mass: 10, friction: 0.8, position: [0.55, 0, 0.32]}
commands:
  - {at: 0.1, effector: left_hand, move_to: [0.55, 0.33, 0.85], over: 0.8}
  - {effector: left_hand, move_to: [0.55, 0.32, 0.56], over: 1.2}
  - {at: 0.1, effector: right_hand, move_to: [0.55, -0.33, 0.85], over: 0.8}
  - {effector: right_hand, move_to: [0.55, -0.32, 0.56], over: 1.2}
  - {hold: [left_hand, right_hand]}
  - {effector: left_hand, move_by: [0, 0, 0.08], over: 0.8}
  - {effector: left_hand, move_by: [0, 0, 0.75], over: 2}
  - {walk_to: [1.0, 2.4], yaw_deg: 0}
  - {effector: left_hand, move_to: [1.55, 2.66, 1.33], over: 0.8}
  - {effector: left_hand, move_by: [0, 0, -0.075], over: 0.8}
  - {hold: off}
goal: [{object: crate, at: [1.55, 2.4, 1.03], within: 0.03, rpy_deg: [0, 0, 0]}]
