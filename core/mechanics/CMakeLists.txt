trmpc_add_library(trmpc_mechanics
  SOURCES actuator_forces.cc collision.cc collision_box.cc constraint_solver.cc constraints.cc
          geometry.cc inertia.cc kinematics.cc pairs.cc passive_forces.cc real.cc reference_pose.cc
          sensors.cc step.cc symmetric_matrix.cc
  LIBRARIES trmpc_graph)
