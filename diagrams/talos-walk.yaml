about: Talos walks forward at 0.3 m/s, turns left, sidesteps, and stands again.
robot: talos
commands:
  - {at: 0.2, walk: [0.3, 0]}
  - {at: 4.2, walk: [0, 0], turn_deg: 30}
  - {at: 7.2, walk: [0, -0.2], over: 2}
goal:
  - {advance: [1.3, 0, 0]}
