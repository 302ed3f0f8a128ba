about: B1 picks up a bottle with its arm's gripper, walks to another table, and puts it down
robot: b1-z1
hardware: realistic
duration: 13
terrain:
  - {name: table, size: [0.4, 0.6, 0.7], position: [1.0, 0, 0.35]}
  - {name: shelf, size: [0.6, 0.4, 0.7], position: [-0.4, 1.5, 0.35]}
objects:
  - {name: bottle, cylinder: [0.03, 0.2], mass: 0.4, friction: 0.8, position: [0.9, 0, 0.8],
     random: {x: [0.86, 0.94], y: [-0.04, 0.04]}}
commands:
  - {at: 0.1, effector: hand, move_to: [0.78, 0.03, 0.84], rpy_deg: [0, 0, 0], over: 1}
  - {effector: hand, move_to: [0.9, 0.006, 0.82], over: 1}
  - {effector: hand, grip: 1, over: 0.6}
  - {effector: hand, move_to: [0.72, 0, 0.98], over: 1}
  - {walk_to: [-0.4, 0.5], yaw_deg: 90}
  - {effector: hand, move_to: [-0.4, 1.4, 0.87], rpy_deg: [0, 0, 90], over: 1}
  - {effector: hand, move_by: [0, 0, -0.055], over: 0.8}
  - {effector: hand, grip: 0, over: 0.8}
  - {effector: hand, move_by: [-0.03, -0.12, 0.02], over: 0.8}
goal: [{object: bottle, at: [-0.4, 1.4, 0.8], within: 0.08, upright: true}]
