urdf: package://example-robot-data/robots/solo_description/robots/solo12.urdf
posture: {"F?_HFE": 0.8, "F?_KFE": -1.6, "H?_HFE": -0.8, "H?_KFE": 1.6}
effectors:
  lf_foot: {body: FL_FOOT, kind: point, radius: 0.016, in_contact: true}
  rf_foot: {body: FR_FOOT, kind: point, radius: 0.016, in_contact: true}
  lh_foot: {body: HL_FOOT, kind: point, radius: 0.016, in_contact: true}
  rh_foot: {body: HR_FOOT, kind: point, radius: 0.016, in_contact: true}
