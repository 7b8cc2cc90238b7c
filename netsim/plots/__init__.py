"""The figures. Each function draws on the axes that it is given, or else on a new figure."""
