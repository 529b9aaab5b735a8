"""Is it in the set?"""
