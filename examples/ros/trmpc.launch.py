"""ros2 launch examples/ros/trmpc.launch.py params_file:=examples/ros/base.yaml"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch.substitutions import LaunchConfiguration


def generate_launch_description() -> LaunchDescription:
    node = [LaunchConfiguration("python"), "-m", "trmpc.ros", "--ros-args"]
    node += ["--params-file", LaunchConfiguration("params_file")]
    node += ["-p", ["use_sim_time:=", LaunchConfiguration("use_sim_time")]]
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file"),
            DeclareLaunchArgument("use_sim_time", default_value="false"),
            DeclareLaunchArgument("python", default_value="python3", description="One with trmpc"),
            ExecuteProcess(
                cmd=node, name="trmpc", output="screen", respawn=True, respawn_delay=2.0
            ),
        ]
    )
