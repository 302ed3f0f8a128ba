about: G1 grasps a pole, and leans back on it further than its feet allow
robot: g1-hands
hardware: realistic
objects: [{name: pole, cylinder: [0.025, 1.4], position: [0.38, -0.16, 0.7], fixed: true}]
commands:
  - {at: 0.1, effector: left_hand, release: true}
  - {effector: right_hand, move_to: [0.38, -0.16, 0.85], rpy_deg: [0, 0, 0], over: 0.8}
  - {effector: right_hand, contact: grasp}
  - {com: [-0.5, 0, 0.66]}
  - {com: off}
  - {effector: right_hand, contact: remove}
goal: [{peak: [-0.12, 0, 0]}]
