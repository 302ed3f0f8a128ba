about: G1 pushes open a door with a closer of 40 N, and walks through
robot: g1
hardware: realistic
terrain:
  - {name: left wall, size: [0.1, 1, 2], position: [0.52, 1.27, 1]}
  - {name: right wall, size: [0.1, 1, 2], position: [0.52, -0.95, 1]}
objects: [{name: door, model: door.sdf, position: [0.52, 0.73, 0]}]
commands:
  - {at: 0.1, effector: right_hand, release: true}
  - {at: 0.1, effector: left_hand, move_to: [0.42, -0.1, 0.84], over: 0.8}
  - {effector: left_hand, contact: on_touch, normal: [-1, 0, 0], move_by: [0.08, 0, 0], over: 0.5}
  - {effector: left_hand, push: 60, over: 1}
  - {wait: 0.5}
  - {walk: [0.33, 0]}
  - {wait: 2.6}
  # Briskly, to be clear of the door when it swings back.
  - {walk: [0.65, 0], over: 2.2}
goal: [{advance: [1.9, 0, 0]}]
