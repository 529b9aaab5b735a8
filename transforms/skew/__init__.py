"""How skewed is a stream, and how large is a join?"""
