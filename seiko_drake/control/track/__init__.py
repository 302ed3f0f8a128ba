"""From SEIKO's posture to the motors: the inverse-dynamics QP."""
