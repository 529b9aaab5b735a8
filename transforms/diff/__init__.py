"""Which rows differ?"""
