about: G1 takes a crate of 3 kg off a table in both hands, carries it round a corner, and puts it on a shelf
robot: g1
hardware: realistic
terrain:
  - {name: table, size: [0.4, 0.8, 0.75], position: [0.5, 0, 0.375]}
  - {name: wall, size: [1.2, 0.1, 1.2], position: [1.2, 0.75, 0.6]}
  - {name: shelf, size: [0.4, 0.8, 0.04], position: [1.7, 1.7, 0.81]}
objects:
  - {name: crate, box: [0.16, 0.3, 0.2], mass: 3, friction: 0.8, position: [0.38, 0, 0.85]}
commands:
  - {at: 0.1, effector: left_hand, move_to: [0.2, 0.26, 0.88], over: 0.5}
  - {effector: left_hand, move_to: [0.38, 0.24, 0.89], over: 0.5}
  - {at: 0.1, effector: right_hand, move_to: [0.2, -0.26, 0.88], over: 0.5}
  - {effector: right_hand, move_to: [0.38, -0.24, 0.89], over: 0.5}
  - {hold: [left_hand, right_hand]}
  - {effector: left_hand, move_by: [0, 0, 0.08], over: 0.8}
  - {effector: left_hand, move_by: [-0.11, 0, 0.12], over: 0.7}
  - {walk_to: [-0.2, 0], yaw_deg: 60}
  - {walk_to: [0.1, 1.4], yaw_deg: 45}
  - {walk_to: [1.2, 1.7], yaw_deg: 0}
  - {effector: left_hand, move_to: [1.58, 1.9, 1.02], over: 0.8}
  - {effector: left_hand, move_by: [0, 0, -0.065], over: 0.8}
  - {hold: off}
goal: [{object: crate, at: [1.58, 1.7, 0.93], within: 0.03, rpy_deg: [0, 0, 0]}]
