about: G1 picks up a bottle with its Dex3 hand, walks to another table, and puts it down
robot: g1-hands
hardware: realistic
duration: 13.5
terrain:
  - {name: table, size: [0.4, 0.5, 0.7], position: [0.5, -0.2, 0.35]}
  - {name: shelf, size: [0.5, 0.4, 0.7], position: [-0.2, 1.1, 0.35]}
objects:
  - {name: bottle, cylinder: [0.03, 0.2], mass: 0.4, friction: 0.8, position: [0.4, -0.2, 0.8],
     random: {x: [0.36, 0.44], y: [-0.24, -0.16]}}
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, move_to: [0.26, -0.23, 0.84], rpy_deg: [0, 0, 0], over: 0.8}
  - {effector: right_hand, move_to: [0.4, -0.2, 0.82], over: 1}
  - {effector: right_hand, grip: 1, over: 0.6}
  - {effector: right_hand, move_to: [0.26, -0.2, 0.92], over: 1}
  - {walk_to: [-0.4, 0.6], yaw_deg: 90}
  - {effector: right_hand, move_to: [-0.2, 1.0, 0.87], rpy_deg: [0, 0, 90], over: 0.8}
  - {effector: right_hand, move_by: [0, 0, -0.055], over: 0.8}
  - {effector: right_hand, grip: 0, over: 0.8}
  - {effector: right_hand, move_by: [0.03, -0.14, 0.02], over: 0.8}
goal: [{object: bottle, at: [-0.2, 1.0, 0.8], within: 0.08, upright: true}]
