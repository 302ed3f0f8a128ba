about: A minute of standing, in which nothing drifts.
robot: valkyrie
duration: 60
