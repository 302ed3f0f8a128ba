"""Driving a robot in another process, and a simulated robot to rehearse that on."""
