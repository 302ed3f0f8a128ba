about: Valkyrie walks round a crate to a wall, leans on it with one hand, and reaches with the other.
robot: valkyrie
terrain:
  - {name: crate, size: [0.4, 0.4, 0.6], position: [1.1, 0.1, 0.3]}
  - {name: wall, size: [0.1, 3, 2], position: [3.0, 0, 1]}
commands:
  - {at: 0.2, walk_to: [2.4, 0], yaw_deg: 0}
  - {effector: right_hand, move_to: [2.89, -0.3, 1.1], over: 1}
  - {effector: right_hand, contact: on_touch, move_by: [0.05, 0, 0], over: 0.5}
  - {effector: right_hand, push: 60, over: 1}
  - {effector: left_hand, move_to: [2.8, 0.75, 1.45], over: 2}
goal:
  - {advance: [2.3, 0, 0]}
  - {effector: right_hand, force: 50}
  - {effector: left_hand, advance: [0, 0.2, 0.2]}
