about: G1 follows a captured wave, bow and walk, and stays up through a cartwheel (extra `bvh`).
robot: g1
hardware: realistic
duration: 14.4
commands:
  - {follow: g1-capture.bvh}  # make_capture.py's `wave bow walk cartwheel`, at 15 Hz
goal:
  - {effector: right_hand, peak: [0, 0, 0.3]}
  - {effector: chest, peak: [0, 0, -0.05]}
  - {advance: [0.4, 0.3, 0]}
