"""Travel times: weekly profiles, observed speeds and incidents."""
