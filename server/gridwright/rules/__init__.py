"""Simulates a controller that follows rules, step by step and with no look ahead."""
