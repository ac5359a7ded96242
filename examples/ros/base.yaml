# A base that follows Nav2's planner through its local costmap, in place of Nav2's controller.
/**/trmpc:
  ros__parameters:
    problem: differential  # Or omnidirectional, ackermann, or a file
    footprint: "[[0.3, 0.2], [0.3, -0.2], [-0.2, -0.2], [-0.2, 0.2]]"  # Or robot_radius

    state_topic: odom
    path_topic: plan
    goal_topic: ""  # Goals go to the planner, whose path ends on them.
    map_topic: local_costmap/costmap
    command_topic: cmd_vel

    path_timeout: 3.0  # Nav2 plans anew each second, and says nothing here when it cancels.
    goal_tolerance: 0.1
    heading_tolerance: 0.1

    params:  # These can change while it runs.
      top_speed: 0.5
      acceleration: 1.5
      latency: 0.05
