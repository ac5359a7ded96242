"""Stands in for map_msgs, which no wheel has: an update travels as an OccupancyGrid."""

from nav_msgs.msg import OccupancyGrid as OccupancyGridUpdate

OccupancyGridUpdate.x = property(lambda self: int(self.info.origin.position.x))
OccupancyGridUpdate.y = property(lambda self: int(self.info.origin.position.y))
OccupancyGridUpdate.width = property(lambda self: self.info.width)
OccupancyGridUpdate.height = property(lambda self: self.info.height)
