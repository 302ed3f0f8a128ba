about: Both hands follow a motion from a CSV file, with uneven and dropped samples.
robot: valkyrie
commands:
  - {at: 0.2, follow: valkyrie-follow.csv, relative: true}
goal:
  - {effector: left_hand, peak: [0, 0, 0.15]}
  - {effector: right_hand, peak: [0.12, 0, 0]}
