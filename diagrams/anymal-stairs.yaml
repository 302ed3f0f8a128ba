about: ANYmal picks its own footholds up three stairs, across a landing, and down again.
robot: anymal
terrain:
  - {name: first stair, size: [2.1, 1.0, 0.08], position: [1.75, 0, 0.04]}
  - {name: second stair, size: [1.54, 1.0, 0.16], position: [1.75, 0, 0.08]}
  - {name: landing, size: [0.98, 1.0, 0.24], position: [1.75, 0, 0.12]}
commands:
  - {at: 0.2, walk_to: [3.5, 0], yaw_deg: 0}
goal:
  - {peak: [0, 0, 0.2]}
  - {advance: [3.45, 0, 0]}
