"""How big must a cache be?"""
