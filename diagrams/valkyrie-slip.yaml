about: The left foot is dragged 3 cm, and SEIKO anchors it anew where it stops.
robot: valkyrie
duration: 4
floor_friction: 0.5
disturbances:
  - {at: 0.5, effector: left_foot, force: [380, 0, 0], over: 0.24}
goal:
  - {effector: left_foot, advance: [0.03, 0, 0]}
