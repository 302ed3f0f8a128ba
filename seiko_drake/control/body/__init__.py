"""The robot's kinematics and statics, as the controllers see them."""
