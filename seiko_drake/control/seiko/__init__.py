"""SEIKO's retargeting QP, equation by equation. `step.assemble` lists its costs and constraints."""
