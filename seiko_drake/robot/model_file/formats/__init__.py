"""The formats of model files. Drake reads URDF and SDFormat; MJCF and xacro become URDF first."""
