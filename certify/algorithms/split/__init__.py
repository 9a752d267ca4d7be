"""The CQ methods (Moudafi)."""
