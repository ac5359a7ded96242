# An arm under ros2_control's JointGroupVelocityController, whose hand goes to each goal_pose.
# docs/ros.md shows how to make arm.mpc.
/**/trmpc:
  ros__parameters:
    problem: arm.mpc
    frame: base_link
    goal_fields: x y z

    state_topic: joint_states
    state_timeout: 0.1
    command_topic: velocity_controller/commands
    command_type: Float64MultiArray
    command_joints: [elbow, shoulder, grip]  # As in the controller's `joints`
