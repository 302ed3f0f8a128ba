about: ANYmal walks forward at 0.5 m/s, turns left, sidesteps, and stands again.
robot: anymal
commands:
  - {at: 0.2, walk: [0.5, 0]}
  - {at: 4.2, walk: [0, 0], turn_deg: 30}
  - {at: 7.2, walk: [0, -0.3], over: 2}
goal:
  - {advance: [2.1, 0, 0]}
