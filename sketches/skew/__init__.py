"""How skewed is a stream? Its frequency moments."""
