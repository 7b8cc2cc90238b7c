"""A scenario resolved into the roles of its nodes, their schedule and the channel's responses."""
