"""What shape has this graph?"""
