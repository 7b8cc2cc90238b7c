"""The graph that a scenario describes: its streams, their timetable, and networkx conversion."""
