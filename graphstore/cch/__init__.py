"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner): order once, re-weight often."""
