"""How many different values?"""
