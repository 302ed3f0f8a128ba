<?xml version="1.0"?>
<!-- A cart of 20 kg on four wheels, with a board to push on. Its origin is on the floor, under that. -->
<robot name="cart">
  <link name="body">
    <inertial>
      <origin xyz="0.5 0 0.3"/><mass value="18"/>
      <inertia ixx="1" iyy="1.4" izz="1.2" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.55 0 0.3"/><geometry><box size="0.6 0.5 0.3"/></geometry></collision>
    <visual>
      <origin xyz="0.55 0 0.3"/><geometry><box size="0.6 0.5 0.3"/></geometry>
      <material name="load"><color rgba="0.25 0.45 0.65 1"/></material>
    </visual>
    <collision><origin xyz="0.02 0 0.9"/><geometry><box size="0.04 0.7 0.3"/></geometry></collision>
    <visual>
      <origin xyz="0.02 0 0.9"/><geometry><box size="0.04 0.7 0.3"/></geometry>
      <material name="board"><color rgba="0.3 0.3 0.33 1"/></material>
    </visual>
    <visual>
      <origin xyz="0.17 0 0.62" rpy="0 -0.6 0"/><geometry><box size="0.03 0.1 0.5"/></geometry>
      <material name="board"/>
    </visual>
  </link>
  <link name="near_left">
    <inertial>
      <mass value="0.5"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.08"/></geometry></collision>
    <visual><geometry><sphere radius="0.08"/></geometry><material name="board"/></visual>
  </link>
  <joint name="near_left_axle" type="continuous">
    <parent link="body"/><child link="near_left"/><origin xyz="0.3 0.28 0.08"/><axis xyz="0 1 0"/>
    <dynamics damping="0.08"/>
  </joint>
  <link name="near_right">
    <inertial>
      <mass value="0.5"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.08"/></geometry></collision>
    <visual><geometry><sphere radius="0.08"/></geometry><material name="board"/></visual>
  </link>
  <joint name="near_right_axle" type="continuous">
    <parent link="body"/><child link="near_right"/><origin xyz="0.3 -0.28 0.08"/><axis xyz="0 1 0"/>
    <dynamics damping="0.08"/>
  </joint>
  <link name="far_left">
    <inertial>
      <mass value="0.5"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.08"/></geometry></collision>
    <visual><geometry><sphere radius="0.08"/></geometry><material name="board"/></visual>
  </link>
  <joint name="far_left_axle" type="continuous">
    <parent link="body"/><child link="far_left"/><origin xyz="0.8 0.28 0.08"/><axis xyz="0 1 0"/>
    <dynamics damping="0.08"/>
  </joint>
  <link name="far_right">
    <inertial>
      <mass value="0.5"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.08"/></geometry></collision>
    <visual><geometry><sphere radius="0.08"/></geometry><material name="board"/></visual>
  </link>
  <joint name="far_right_axle" type="continuous">
    <parent link="body"/><child link="far_right"/><origin xyz="0.8 -0.28 0.08"/><axis xyz="0 1 0"/>
    <dynamics damping="0.08"/>
  </joint>
</robot>
