about: Twelve steps over uneven blocks, which take the body more than 1 m forward.
robot: anymal
terrain:
  - {name: first block, size: [0.26, 0.8, 0.04], position: [-0.01, 0, 0.02]}
  - {name: left block, size: [0.35, 0.4, 0.1], position: [0.7, 0.2, 0.05]}
  - {name: right block, size: [0.35, 0.4, 0.05], position: [0.7, -0.2, 0.025]}
  - {name: left slope, size: [0.35, 0.4, 0.1], position: [1.05, 0.2, 0.01], rpy_deg: [0, 10, 0]}
  - {name: right slope, size: [0.35, 0.4, 0.1], position: [1.05, -0.2, 0], rpy_deg: [-10, 0, 0]}
  - {name: last block, size: [0.35, 0.8, 0.03], position: [1.4, 0, 0.015]}
commands:
  - {at: 0.2, effector: lh_foot, step_to: [-0.01, 0.2]}
  - {effector: lf_foot, step_to: [0.72, 0.2]}
  - {effector: rh_foot, step_to: [-0.01, -0.2]}
  - {effector: rf_foot, step_to: [0.72, -0.2]}
  - {effector: lh_foot, step_to: [0.35, 0.2]}
  - {effector: lf_foot, step_to: [1.08, 0.2]}
  - {effector: rh_foot, step_to: [0.35, -0.2]}
  - {effector: rf_foot, step_to: [1.08, -0.2]}
  - {effector: lh_foot, step_to: [0.72, 0.2]}
  - {effector: lf_foot, step_to: [1.45, 0.2]}
  - {effector: rh_foot, step_to: [0.72, -0.2]}
  - {effector: rf_foot, step_to: [1.45, -0.2]}
goal:
  - {advance: [1, 0, 0]}
