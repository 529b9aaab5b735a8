"""How are the numbers distributed?"""
