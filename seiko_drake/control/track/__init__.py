"""From SEIKO's posture to torques: the inverse-dynamics QP, and what it observes."""
