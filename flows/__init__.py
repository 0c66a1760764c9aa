"""The monthly flow and the ways into it: command line, deployment and Python."""
