"""How often does each value occur?"""
