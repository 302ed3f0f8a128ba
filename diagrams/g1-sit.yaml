about: G1 sits down on a chair, lets it bear most of its weight, and rises
robot: g1
terrain: [{name: chair, size: [0.35, 0.5, 0.36], position: [-0.28, 0, 0.18]}]
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, release: true}
  - {effector: seat, move_to: [-0.15, 0, 0.48], over: 1.5}
  - {effector: seat, contact: on_touch, move_by: [0, 0, -0.08], over: 1}
  - {effector: seat, push: 220, over: 1}
  - {wait: 1}
  - {effector: seat, contact: remove}
  - {effector: seat, move_to: [-0.03, 0, 0.61], over: 1.5}
goal: [{effector: seat, force: 180}, {effector: seat, in_contact: false}]
