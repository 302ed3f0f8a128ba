# A description with every key of the first release. Later releases must still load it.
name: biped
urdf: biped.urdf
packages: {biped_parts: parts}
base_rpy_deg: [0, 0, 0]
posture: {"*_lift": 0.02}
locked_joints: {jaw: 0.25}
joint_limits:
  left_ankle: {position: [-0.5, 0.6], velocity: 2, effort: 1e1, damping: 0.2, armature: 1e-3}
effectors:
  left_foot: {body: left_foot, position: [0, 0, -0.02], rpy_deg: [0, 0, 0], kind: plane,
              half_size: [0.08, 0.04], friction: 0.6, in_contact: true, min_force: 2, max_force: 90}
  right_foot: {body: right_foot, position: [0, 0, -0.02], kind: plane, half_size: [0.08, 0.04],
               sole_half_size: [0.09, 0.045], in_contact: true}
  nose: {body: trunk, position: [0.12, 0, 0], kind: point, radius: 0.02}
  trunk: {body: trunk, kind: free}
