"""From the operator's command to SEIKO's plan: checked targets, and contact switches."""
