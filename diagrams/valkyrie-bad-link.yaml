about: Commands come 0.5 s late, a third are lost, and the link freezes for good during a switch.
robot: valkyrie
duration: 6
link: {delay: 0.5, drop: 0.33, freeze: [{at: 1.5}]}
commands:
  - {at: 0.1, effector: left_hand, move_by: [1, 0, 0], over: 4}
  - {at: 1, effector: right_foot, contact: remove}
  - {effector: right_foot, move_by: [0, 0, 0.1], over: 1}
goal:
  - {effector: left_hand, advance: [0.25, 0, 0]}
