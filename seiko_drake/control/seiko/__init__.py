"""The retargeting QP: the paper's section III, and what keeps it safe at speed."""
