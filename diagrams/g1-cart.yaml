about: G1 pushes a cart of 20 kg for 3 m, with both hands
robot: g1
hardware: realistic
objects: [{name: cart, model: cart.urdf, position: [0.39, 0, 0]}]
commands:
  - {at: 0.1, effector: right_hand, move_to: [0.3, -0.18, 0.9], over: 0.8}
  - {effector: right_hand, contact: on_touch, move_by: [0.08, 0, 0], over: 0.5}
  - {at: 0.1, effector: left_hand, move_to: [0.3, 0.18, 0.9], over: 0.8}
  - {effector: left_hand, contact: on_touch, move_by: [0.08, 0, 0], over: 0.5}
  - {at: 3, effector: right_hand, push: 25}
  - {effector: left_hand, push: 25}
  - {walk: [0.4, 0], over: 8}
  - {effector: left_hand, contact: remove}
  - {effector: right_hand, contact: remove}
goal: [{object: cart, at: [3.7, 0, 0], within: 0.3, upright: true}]
