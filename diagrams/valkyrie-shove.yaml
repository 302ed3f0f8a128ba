about: The pelvis takes a shove of 20 N·s, and the robot stays up.
robot: valkyrie
duration: 3
disturbances:
  - {at: 0.3, body: pelvis, force: [100, 0, 0], over: 0.2}
