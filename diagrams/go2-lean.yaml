about: The trunk is sent 1 m forward, and leans as far as the feet allow.
robot: go2
duration: 4
effectors:
  trunk: {body: base, kind: free}
commands:
  - {at: 0.2, effector: trunk, move_by: [1, 0, 0], over: 2}
goal:
  - {effector: trunk, advance: [0.08, 0, 0]}
