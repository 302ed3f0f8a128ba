<?xml version="1.0"?>
<!-- A small biped with the faults of real vendor files. -->
<robot name="biped">
  <material name="paint"><color rgba="1 0 0 1"/></material>
  <material name="paint"><color rgba="0 1 0 1"/></material>
  <gazebo><sensor:camera name="undeclared prefix"/></gazebo>
  <link name="world"/>
  <joint name="float" type="floating"><parent link="world"/><child link="trunk"/></joint>
  <link name="trunk">
    <inertial><origin xyz="0.01 0 0.05" rpy="0.3 0 0"/><mass value="4"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.05" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><mesh filename="package://biped_parts/trunk.stl" scale="1 -1 2"/></geometry>
      <material name="paint"/></visual>
  </link>
  <link name="tail"/>
  <joint name="wag" type="continuous"><parent link="trunk"/><child link="tail"/>
    <axis xyz="0 0 2"/><limit effort="1"/></joint>
  <link name="tip">
    <inertial><origin xyz="0.1 0 0"/><mass value="0.1"/></inertial>
  </link>
  <joint name="follow" type="revolute"><parent link="trunk"/><child link="tip"/>
    <axis xyz="0 1 0"/><limit lower="-2" upper="2" effort="0" velocity="0"/>
    <mimic joint="jaw" multiplier="2" offset="0.1"/></joint>
  <link name="chin"/>
  <joint name="jaw" type="revolute"><parent link="trunk"/><child link="chin"/>
    <limit lower="0" upper="1" effort="1" velocity="1"/></joint>
  <link name="left_leg">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.15"/><geometry><cylinder radius="0.03" length="0.3"/></geometry></collision>
  </link>
  <link name="left_foot">
    <inertial><mass value="0.5"/><inertia ixx="0.001" iyy="0.001" izz="0.001"/></inertial>
    <collision><geometry><box size="0.2 0.1 0.04"/></geometry></collision>
  </link>
  <joint name="left_lift" type="prismatic"><parent link="trunk"/><child link="left_leg"/>
    <origin xyz="0 0.1 -0.1"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.1" effort="200" velocity="1"/></joint>
  <joint name="left_ankle" type="revolute"><parent link="left_leg"/><child link="left_foot"/>
    <origin xyz="0 0 -0.3"/><axis xyz="0 1 0"/><dynamics damping="0.1"/>
    <limit lower="-1" upper="1" effort="20" velocity="5"/></joint>
  <link name="right_leg">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.001"/></inertial>
    <collision><origin xyz="0 0 -0.15"/><geometry><cylinder radius="0.03" length="0.3"/></geometry></collision>
  </link>
  <link name="right_foot">
    <inertial><mass value="0.5"/><inertia ixx="0.001" iyy="0.001" izz="0.001"/></inertial>
    <collision><geometry><box size="0.2 0.1 0.04"/></geometry></collision>
  </link>
  <joint name="right_lift" type="prismatic"><parent link="trunk"/><child link="right_leg"/>
    <origin xyz="0 -0.1 -0.1"/><axis xyz="0 0 1"/>
    <limit lower="-0.1" upper="0.1" effort="200" velocity="1"/></joint>
  <joint name="right_ankle" type="revolute"><parent link="right_leg"/><child link="right_foot"/>
    <origin xyz="0 0 -0.3"/><axis xyz="0 1 0"/><dynamics damping="0.1"/>
    <limit lower="-1" upper="1" effort="20" velocity="5"/></joint>
</robot>
