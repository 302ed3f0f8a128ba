about: G1 grasps the handle of a drawer, and pulls it open
robot: g1-hands
hardware: realistic
terrain: [{name: cabinet, size: [0.4, 0.5, 0.72], position: [0.79, -0.2, 0.36]}]
objects: [{name: drawer, model: drawer.sdf, position: [0.45, -0.2, 0.85]}]
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, move_to: [0.3, -0.23, 0.85], rpy_deg: [0, 0, 0], over: 0.8}
  - {effector: right_hand, move_to: [0.45, -0.2, 0.85], over: 1}
  - {effector: right_hand, contact: grasp}
  - {effector: right_hand, push: -22, over: 0.5}
  - {wait: 4}
goal: [{object: drawer, at: [0.2, -0.2, 0.85], within: 0.1}]
