"""What we add to the published method, so that a body with momentum can follow its postures."""
