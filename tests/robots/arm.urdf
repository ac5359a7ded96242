<?xml version="1.0"?>
<!-- A small arm with a gripper, and the habits of real files. -->
<robot name="arm">
  <link name="base_link">
    <inertial>
      <mass value="4"/>
      <inertia ixx="0.03" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.03"/>
    </inertial>
  </link>
  <link name="upper">
    <inertial>
      <origin xyz="0 0 0.15" rpy="0.1 0 0"/>
      <mass value="2.5"/>
      <inertia ixx="0.02" ixy="0.001" ixz="0" iyy="0.021" iyz="0" izz="0.004"/>
    </inertial>
    <visual><geometry><mesh filename="package://arm_description/meshes/upper.dae"/></geometry></visual>
    <collision>
      <origin xyz="0 0 0.15"/>
      <geometry><cylinder radius="0.03" length="0.3"/></geometry>
    </collision>
  </link>
  <link name="lower">
    <inertial>
      <origin xyz="0 0 0.12"/>
      <mass value="1.2"/>
      <inertia ixx="0.008" ixy="0" ixz="0" iyy="0.008" iyz="0" izz="0.001"/>
    </inertial>
    <collision>
      <geometry><mesh filename="package://arm_description/meshes/lower.stl" scale="0.001 0.001 0.001"/></geometry>
    </collision>
  </link>
  <link name="hand"/>
  <link name="left_finger">
    <inertial>
      <mass value="0.05"/>
      <inertia ixx="1e-5" ixy="0" ixz="0" iyy="1e-5" iyz="0" izz="1e-5"/>
    </inertial>
  </link>
  <link name="right_finger">
    <inertial>
      <mass value="0.05"/>
      <inertia ixx="1e-5" ixy="0" ixz="0" iyy="1e-5" iyz="0" izz="1e-5"/>
    </inertial>
  </link>

  <joint name="shoulder" type="continuous">
    <parent link="base_link"/>
    <child link="upper"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 1 0"/>
    <limit effort="40" velocity="2"/>
    <dynamics damping="0.2"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper"/>
    <child link="lower"/>
    <origin xyz="0 0 0.3" rpy="0 0.5 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="15" velocity="3"/>
    <dynamics damping="0.1" friction="0.05"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="lower"/>
    <child link="hand"/>
    <origin xyz="0 0 0.25"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="hand"/>
    <child link="left_finger"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" effort="5" velocity="0.1"/>
  </joint>
  <joint name="grip_mirror" type="prismatic">
    <parent link="hand"/>
    <child link="right_finger"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.04" upper="0" effort="5" velocity="0.1"/>
    <mimic joint="grip" multiplier="-1"/>
  </joint>

  <transmission name="drive"><joint name="elbow"/></transmission>
  <gazebo reference="hand"><sensor:camera name="eye"/></gazebo>
</robot>
