"""Theories of water waves: linear, steady and solitary ones, and random seas."""
